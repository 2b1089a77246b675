import { formatDuration } from './duration.js';
import { isSection, memberSchema, type SettingSchema } from './json-schema.js';

const MASK = '********';

/** Catches the secrets of a plugin whose schema does not mark them. */
const SECRET_NAME = /(password|passphrase|secret|token|key|credentials?|pin)$/i;

/** Hides the password, and the values of secret options, of every URL in a text. */
export function maskUrlCredentials(text: string): string {
  return text
    .replace(/(\b[a-z][a-z0-9+.-]{0,30}:\/\/)([^\s/:@]*:)?(?:(?<=:)\S*|[^\s/]*)@/gi, `$1$2${MASK}@`)
    .replace(/([?&;][\w.-]{0,60}(?:password|secret|token|key|properties)=)[^\s&;]+/gi, `$1${MASK}`);
}

/** Settings as an operator may see them: secrets masked, durations in units, keys in the schema's order. */
export function displaySettings(value: unknown, schema: SettingSchema, name = ''): unknown {
  if (value === undefined) return undefined;
  if (schema.writeOnly) return MASK;
  if (Array.isArray(value)) return value.map((item) => displaySettings(item, schema.items ?? {}, name));
  if (isSection(value)) {
    const keys = new Set([...Object.keys(schema.properties ?? {}), ...Object.keys(value)]);
    const shown = [...keys].map((key) => [
      key,
      displaySettings(value[key], memberSchema(schema, key) ?? {}, key),
    ]);
    return Object.fromEntries(shown.filter(([, member]) => member !== undefined));
  }
  if (typeof value === 'number' && schema.format === 'duration') return formatDuration(value);
  if (typeof value !== 'string') return value;
  return SECRET_NAME.test(name) ? MASK : maskUrlCredentials(value);
}
