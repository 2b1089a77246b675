import { destination, pino, type Logger as Pino } from 'pino';
import type { Config } from '../config/index.js';
import { sanitiseFields, sanitiseText } from './sanitise.js';
import { terminalLine } from './terminal.js';

type Level = Config['logging']['level'];

/** If nothing reads standard output, lines beyond this are dropped rather than held in memory. */
const MAX_BUFFERED_BYTES = 16 * 1024 * 1024;

/** Writes one JSON object a line to standard output, with secrets redacted. */
export class Logger {
  static create({ level, format }: Config['logging']): Logger {
    const output = destination({ dest: 1, sync: false, maxLength: MAX_BUFFERED_BYTES });
    const terminal = process.stdout.isTTY;
    const colour = terminal && process.stdout.hasColors();
    const asText = format === 'text' || (format === 'auto' && terminal);
    const stream = asText
      ? { write: (line: string) => void output.write(terminalLine(line, colour)) }
      : output;
    const options = {
      base: null,
      timestamp: false,
      formatters: { level: (label: string) => ({ level: label }) },
    };
    const root = pino(options, stream);
    return new Logger(root.child({}, { level }), root);
  }

  private constructor(
    private readonly lines: Pino,
    private readonly auditLines: Pino,
  ) {}

  child(fields: object): Logger {
    return new Logger(this.lines.child(sanitiseFields(fields)), this.auditLines);
  }

  debug(message: string, fields?: object): void {
    this.write('debug', message, fields);
  }

  info(message: string, fields?: object): void {
    this.write('info', message, fields);
  }

  warn(message: string, fields?: object): void {
    this.write('warn', message, fields);
  }

  error(message: string, fields?: object): void {
    this.write('error', message, fields);
  }

  /** Writes an event that is already sanitised, whatever the level. */
  audit(name: string, event: object): void {
    this.auditLines.info(event, name);
  }

  private write(level: Level, message: string, fields: object = {}): void {
    if (!this.lines.isLevelEnabled(level)) return;
    this.lines[level]({ ...sanitiseFields(fields), time: new Date().toISOString() }, sanitiseText(message));
  }
}
