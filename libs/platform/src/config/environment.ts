import { ConfigError } from './config-error.js';
import { findIgnoringCase, isSection, type Section } from './json-schema.js';

/** In rising order of precedence. */
const PREFIXES = ['stellaops_authority__', 'authority__'];

function withValue(node: unknown, [step, ...rest]: string[], value: string, variable: string): unknown {
  if (step === undefined) return value;
  if (/^\d+$/.test(step)) {
    const list: unknown[] = Array.isArray(node) ? [...(node as unknown[])] : node ? [node] : [];
    const index = Number(step);
    if (index > list.length) throw new ConfigError(`${variable} skips list index ${list.length}`);
    list[index] = withValue(list[index], rest, value, variable);
    return list;
  }
  const section = isSection(node) ? node : {};
  const key = findIgnoringCase(Object.keys(section), step) ?? step;
  const current = Object.hasOwn(section, key) ? section[key] : undefined;
  return { ...section, [key]: withValue(current, rest, value, variable) };
}

/** Lays `AUTHORITY__SECTION__KEY` variables over the file's settings. An empty variable counts as unset. */
export function applyEnvironment(settings: Section, environment: NodeJS.ProcessEnv): unknown {
  const variables = Object.entries(environment).sort(([a], [b]) => compareNames(a, b));
  let result: unknown = settings;
  for (const prefix of PREFIXES) {
    for (const [name, value] of variables) {
      if (!value?.trim() || !name.toLowerCase().startsWith(prefix)) continue;
      result = withValue(result, name.slice(prefix.length).toLowerCase().split('__'), value, name);
    }
  }
  return result;
}

/** Puts `__2` before `__10`, so that lists fill from the front. */
function compareNames(a: string, b: string): number {
  const sortable = (name: string): string =>
    name.toLowerCase().replace(/\d+/g, (digits) => digits.padStart(9, '0'));
  return sortable(a) < sortable(b) ? -1 : 1;
}
