import { displaySettings } from './display.js';
import type { SettingSchema } from './json-schema.js';

function rows(schema: SettingSchema, path: string[]): string[] {
  if (schema.type === 'object' && !schema.description) {
    const members = Object.entries(schema.properties ?? {});
    const named = schema.additionalProperties;
    if (typeof named === 'object' && named.type) members.push(['<name>', named]);
    return members.flatMap(([key, member]) => rows(member, [...path, key]));
  }
  if (schema.items?.type === 'object') return rows(schema.items, [`${path.join('.')}[]`]);
  const fallback = displaySettings(schema.default, schema);
  const shown =
    fallback === undefined ? '' : `\`${typeof fallback === 'string' ? fallback : JSON.stringify(fallback)}\``;
  const choices = schema.enum
    ? ` One of ${schema.enum.map((choice) => `\`${String(choice)}\``).join(', ')}.`
    : '';
  return [`| \`${path.join('.')}\` | ${shown} | ${schema.description ?? ''}${choices} |`];
}

/** A Markdown table of every setting in a schema. */
export function referenceTable(schema: SettingSchema): string {
  return ['| Key | Default | Meaning |', '| --- | --- | --- |', ...rows(schema, [])].join('\n');
}
