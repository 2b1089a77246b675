import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { globSync, readFileSync, realpathSync, symlinkSync, writeFileSync } from 'node:fs';
import { delimiter, join, resolve } from 'node:path';
import { createInterface } from 'node:readline';
import { setTimeout as sleep } from 'node:timers/promises';
import { cleanEnvironment, PROGRAM } from './authority.ts';
import { patternOf } from './docs.ts';
import { freePort, temporaryFolder } from './processes.ts';

const SOURCE = resolve(import.meta.dirname, '../..');
const GUIDE_PORT = /\b94\d\d\b/g;
const DEFAULT_PORT = 9400;
const HEADING_OR_FENCE =
  /^##? (?<heading>.*)$|^(?<indent> *)```(?<language>\w*)\n(?<body>[^]*?)^\k<indent>```$/gm;

const quoted = (text) => `'${text.replaceAll("'", `'\\''`)}'`;
const trimmed = (text) => text.replace(/[ \t\r]+$/gm, '').replace(/^\n+|\n+$/g, '');

/** The sections of a page with their `sh` blocks. A `text` block that comes next in the section is the output. */
function stepsOf(markdown) {
  const steps = [{ heading: '', blocks: [] }];
  let previous;
  for (const { groups } of markdown.matchAll(HEADING_OR_FENCE)) {
    const { heading, language, indent } = groups;
    const body = groups.body?.replace(new RegExp(`^${indent}`, 'gm'), '');
    if (heading) steps.push({ heading, number: Number(/^(\d+)\./.exec(heading)?.[1]), blocks: [] });
    if (['bash', 'shell', 'console'].includes(language))
      throw new Error(`"${steps.at(-1).heading}" has a ${language} block, which would not run. Mark it sh.`);
    if (language === 'text' && previous) previous.expected = body;
    previous = language === 'sh' && { script: body };
    if (previous) steps.at(-1).blocks.push(previous);
  }
  return steps;
}

/** As {@link patternOf}, ignoring blank lines at either end, spaces at a line's end, and the indent of a lone `…`. */
export function matches(expected, output) {
  return patternOf(trimmed(expected).replace(/^[ \t]+…$/gm, '…')).test(`${trimmed(output)}\n`);
}

/** A folder for the PATH, in which `authority` is the built program. */
export function commandFolder() {
  const bin = temporaryFolder();
  const command = `#!/bin/sh\nexec ${quoted(process.execPath)} ${quoted(PROGRAM)} "$@"\n`;
  writeFileSync(join(bin, 'authority'), command, { mode: 0o755 });
  return bin;
}

/** One bash, leading a process group of its own, that runs scripts one after another. */
class Shell {
  #scripts = temporaryFolder();
  #count = 0;
  #outputFile;

  constructor(cwd, env) {
    this.child = spawn('bash', ['-o', 'errexit', '-o', 'pipefail'], {
      cwd,
      env,
      detached: true,
      stdio: ['pipe', 'pipe', 'ignore'],
    });
    this.child.stdin.on('error', () => {});
    this.exited = once(this.child, 'exit');
    this.acknowledgements = createInterface(this.child.stdout)[Symbol.asyncIterator]();
    process.on('exit', this.#kill);
  }

  /** What the latest script has printed so far, on both streams. */
  get output() {
    return this.#outputFile ? readFileSync(this.#outputFile, 'utf8') : '';
  }

  async run(script, timeoutMs) {
    const file = join(this.#scripts, `block-${++this.#count}`);
    writeFileSync(file, script);
    // A file rather than a pipe, because a process that is left in the background would keep a pipe open.
    writeFileSync((this.#outputFile = `${file}.out`), '');
    this.child.stdin.write(`source ${quoted(file)} </dev/null >>${quoted(this.#outputFile)} 2>&1; echo\n`);
    const ended = this.exited.then(([code, signal]) => `the shell ended with ${signal ?? `status ${code}`}`);
    const failure = await Promise.race([
      this.acknowledgements.next().then(({ done }) => done && ended),
      ended,
      sleep(timeoutMs, `still running after ${timeoutMs / 1000} s`, { ref: false }),
    ]);
    if (failure) throw new Error(failure);
    return this.output;
  }

  async end() {
    process.off('exit', this.#kill);
    this.#kill();
    await this.exited;
  }

  #kill = () => {
    try {
      process.kill(-this.child.pid, 'SIGKILL');
    } catch (error) {
      if (error.code !== 'ESRCH') throw error;
    }
  };
}

/**
 * Runs the `sh` blocks of a guide in one bash, in an empty folder, and checks the `text` blocks that follow them.
 *
 * Ports 9400-9499 become free ones. `AUTHORITY__SERVER__PORT` is set to what stands for 9400; since that wins over a
 * configuration file, a guide whose files name other ports needs a setup that sets it to ''.
 *
 * A setup, `test/e2e/docs/setups/<guide>.ts`, exports a default function that gets the Guide and vitest's test
 * context (for `skip` and `onTestFinished`), and runs before the first block:
 *
 *     export default async function (guide, { skip }) {
 *       skip(!parts.slapd);
 *       guide.env.LDAP_PASSWORD = '…';
 *       guide.replace('ldaps://ldap.example.com', url);
 *       guide.before(4, async () => signInAt(`http://127.0.0.1:${guide.port(9401)}`));
 *       guide.during(5, async () => confirm((await guide.printed(/code: (\S+)/))[1]));
 *     }
 */
export class Guide {
  /** Where the first block starts. */
  folder = realpathSync(temporaryFolder());
  /** Added to the shell's environment. */
  env = {};
  blockTimeoutMs = 90_000;

  #ports = new Map();
  #replacements = [];
  #hooks = [];
  #shell;
  #ended = false;

  static async of(name, markdown) {
    const guide = new Guide(name, markdown);
    for (const port of new Set([DEFAULT_PORT, ...(markdown.match(GUIDE_PORT) ?? []).map(Number)]))
      guide.#ports.set(port, await freePort());
    return guide;
  }

  constructor(name, markdown) {
    this.name = name;
    this.markdown = markdown;
  }

  /** The free port that stands for one that the page names. */
  port(written) {
    if (!this.#ports.has(written)) throw new Error(`${this.name} does not name the port ${written}`);
    return this.#ports.get(written);
  }

  /** Replaces a text of the page, after its ports have been replaced. */
  replace(text, replacement) {
    if (!this.markdown.includes(text)) throw new Error(`${this.name} does not contain "${text}"`);
    this.#replacements.push([this.#withPorts(text), String(replacement)]);
  }

  /** Acts before the first block of a numbered step. The step itself may have no block. */
  before(step, act) {
    this.#hooks.push({ when: 'before', step, act });
  }

  /** Acts while the blocks of a numbered step run. The step ends when both are done. */
  during(step, act) {
    this.#hooks.push({ when: 'during', step, act });
  }

  /** Waits until the running block, or else the latest one, has printed this, and answers the match. */
  async printed(pattern) {
    for (const deadline = Date.now() + this.blockTimeoutMs; !this.#ended && Date.now() < deadline;) {
      const match = pattern.exec(this.#shell.output);
      if (match) return match;
      await sleep(50);
    }
    throw new Error(`${pattern} was not printed`);
  }

  /** Runs commands in the guide's shell from a `before` hook, as `echo "$TOKEN"`, and answers what they print. */
  async shell(script) {
    return trimmed(await this.#shell.run(script, this.blockTimeoutMs));
  }

  /** Answers how many blocks ran. Whatever they started is ended. */
  async run() {
    const steps = this.#steps();
    this.#shell = new Shell(this.folder, this.#environment());
    try {
      for (const step of steps) await this.#runStep(step);
    } finally {
      this.#ended = true;
      await this.#shell.end();
    }
    return steps.flatMap(({ blocks }) => blocks).length;
  }

  #withPorts(text) {
    return text.replace(GUIDE_PORT, (port) => this.#ports.get(Number(port)) ?? port);
  }

  #steps() {
    const page = this.#replacements.reduce(
      (text, [from, to]) => text.replaceAll(from, () => to),
      this.#withPorts(this.markdown),
    );
    const steps = stepsOf(page);
    for (const { step } of this.#hooks)
      if (!steps.some(({ number }) => number === step)) throw new Error(`${this.name} has no step ${step}`);
    return steps;
  }

  #environment() {
    const bin = commandFolder();
    symlinkSync(process.execPath, join(bin, 'node'));
    return {
      ...cleanEnvironment,
      PATH: [bin, process.env.PATH].join(delimiter),
      AUTHORITY_SOURCE: SOURCE,
      AUTHORITY__SERVER__PORT: this.port(DEFAULT_PORT),
      ...this.env,
    };
  }

  async #runStep({ heading, number, blocks }) {
    const hooks = (when) => this.#hooks.filter((hook) => hook.when === when && hook.step === number);
    let running;
    const runBlocks = async () => {
      for (running of blocks) {
        const output = await this.#shell.run(running.script, this.blockTimeoutMs);
        if (running.expected !== undefined && !matches(running.expected, output))
          throw new Error('the output is not what the guide shows');
      }
    };
    try {
      for (const { act } of hooks('before')) await act();
      await Promise.all([runBlocks(), ...hooks('during').map(({ act }) => act())]);
    } catch (cause) {
      const report = [
        `Guide ${this.name}, step "${heading}": ${cause.message}`,
        running && `--- Commands:\n${running.script}`,
        running?.expected && `--- The guide shows:\n${running.expected}`,
        `--- Printed:\n${this.#shell.output}`,
        ...this.#logs(),
      ];
      throw new Error(report.filter(Boolean).join('\n'), { cause });
    }
  }

  /** The ends of the logs that the guide's background processes wrote, which say why one did not start. */
  #logs() {
    return globSync(['*.log', '*/*.log'], { cwd: this.folder }).map(
      (file) => `--- End of ${file}:\n${readFileSync(join(this.folder, file), 'utf8').slice(-1500)}`,
    );
  }
}
