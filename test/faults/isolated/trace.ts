import { readFileSync } from 'node:fs';
import { join } from 'node:path';

const SENDING = /^\d+ +(connect|sendto|sendmsg|sendmmsg)\(/;

function destinationOf(line) {
  const [, port, address] = /sin6?_port=htons\((\d+)\).*?"([^"]+)"/.exec(line) ?? [];
  return address ? `${address}:${port}` : line;
}

/**
 * Has the server run under strace from its first instruction. The function that it answers stops the server, and
 * lists the addresses that it bound and all that it tried to reach. A name lookup that leaves the process is among
 * those, whether it goes to a name server or to the socket of a local resolver.
 */
export function trace(server) {
  const file = join(server.folder, 'strace.log');
  // With -D the server is the child, and gets our signals.
  server.prefix = [
    'strace',
    '-D',
    '-f',
    '--seccomp-bpf',
    '-o',
    file,
    '-e',
    'trace=bind,connect,sendto,sendmsg,sendmmsg',
  ];
  return async () => {
    await server.stop();
    const lines = readFileSync(file, 'utf8').split('\n');
    // Netlink talks only to the kernel, and a send with no address follows a connect or an accept.
    const addressed = lines.filter((line) => /sa_family=(?!AF_NETLINK)/.test(line));
    const places = (pattern) =>
      [...new Set(addressed.filter((line) => pattern.test(line)).map(destinationOf))].sort();
    return { bound: places(/^\d+ +bind\(/), reached: places(SENDING) };
  };
}
