import { LineCounter, parseDocument } from 'yaml';
import { ConfigError, messageOf } from './config-error.js';
import { isSection, type Section } from './json-schema.js';
import { readTextFile } from './text.js';

/** Reads YAML or JSON, leaving every scalar as text for the schema to interpret. */
export function readSettingsFile(path: string, label = 'the configuration file'): Section {
  const lineCounter = new LineCounter();
  // Pretty errors quote the faulty line, and that line may hold a secret.
  const options = { schema: 'failsafe', merge: true, prettyErrors: false, lineCounter } as const;
  const document = parseDocument(readTextFile(path, label), options);
  const [fault] = [...document.errors, ...document.warnings];
  if (fault) {
    const { line, col } = lineCounter.linePos(fault.pos[0]);
    // What follows a colon in the parser's message is the faulty text.
    const cause =
      fault.code === 'TAG_RESOLVE_FAILED'
        ? 'Put quotes around a value that starts with !'
        : fault.message.replace(/: .*/s, '');
    throw new ConfigError(`${path}, line ${line}, column ${col}: ${cause}`);
  }
  let settings: unknown;
  try {
    settings = document.toJS();
  } catch (error) {
    throw new ConfigError(`${path}: ${messageOf(error).replace(/:.*/s, '')}`);
  }
  if (!settings) return {};
  if (!isSection(settings))
    throw new ConfigError(`${path} must hold keys and values, such as "issuer: https://…"`);
  return settings;
}
