import { styleText } from 'node:util';
import { printable } from '../config/index.js';

const COLOURS = { debug: 'gray', info: 'green', warn: 'yellow', error: 'red' } as const;

/** What only a machine needs. */
const LEFT_OUT = new Set(['audit', 'eventId', 'event', 'personalFields']);

function pairs(fields: object, prefix = ''): string[] {
  return (Object.entries(fields) as [string, unknown][]).flatMap(([name, value]) => {
    if (LEFT_OUT.has(prefix + name)) return [];
    if (value && typeof value === 'object' && !Array.isArray(value)) return pairs(value, `${prefix}${name}.`);
    return [
      `${prefix}${name}=${typeof value === 'string' && /^[\w./:@-]+$/.test(value) ? value : JSON.stringify(value)}`,
    ];
  });
}

/** Turns a JSON log line into one for people. */
export function terminalLine(json: string, colour: boolean): string {
  const { level, time, msg, ...fields } = JSON.parse(json) as {
    level: keyof typeof COLOURS;
    time: string;
    msg: string;
  };
  const paint = (style: (typeof COLOURS)[typeof level], text: string): string =>
    colour ? styleText(style, text) : text;
  const parts = [
    paint('gray', time.slice(11, 19)),
    paint(COLOURS[level], level.toUpperCase().padEnd(5)),
    printable(msg),
    paint('gray', printable(pairs(fields).join(' '))),
  ];
  return `${parts.join(' ').trimEnd()}\n`;
}
