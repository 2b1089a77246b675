// Each comparer yields one line for each way in which `now` breaks a promise of `was`. An addition yields nothing.
import { isDeepStrictEqual } from 'node:util';

const LOWER_BOUNDS = ['minimum', 'exclusiveMinimum', 'minLength', 'minItems', 'minProperties'];
const UPPER_BOUNDS = ['maximum', 'exclusiveMaximum', 'maxLength', 'maxItems', 'maxProperties'];
const RESTRICTIONS = ['pattern', 'multipleOf', 'uniqueItems'];
const NESTED = ['items', 'propertyNames'];
const UNDERSTOOD = new Set([
  ...LOWER_BOUNDS,
  ...UPPER_BOUNDS,
  ...RESTRICTIONS,
  ...NESTED,
  ...['type', 'enum', 'const', 'properties', 'required', 'additionalProperties'],
]);
/** The exported types whose values other people's code makes. A new required member breaks that code. */
const MADE_BY_OTHERS =
  /(Capability|Options|Demand|Fixtures?)$|^(Plugin|User|Decision|ReplayStore|Requirements|Presentation|BundleFiles|SettingsSchema)$/;

const shown = (value) => JSON.stringify(value) ?? 'nothing';
const isSection = (value) => typeof value === 'object' && value !== null && !Array.isArray(value);
const missingFrom = (list = [], wanted = []) =>
  wanted.filter((each) => !list.some((other) => isDeepStrictEqual(each, other)));

function* same(was, now, at) {
  if (!isDeepStrictEqual(was, now)) yield `${at}: changed from ${shown(was)} to ${shown(now)}`;
}

function* keepsAll(was, now, at) {
  for (const each of missingFrom(now, was)) yield `${at}: lost ${shown(each)}`;
}

function* eachKept(was = {}, now = {}, at, compare) {
  for (const name of Object.keys(was)) {
    const path = at ? `${at} > ${name}` : name;
    if (Object.hasOwn(now, name)) yield* compare(was[name], now[name], path, name);
    else yield `${path}: removed`;
  }
}

function* noneNewlyRequired(was = {}, now = {}, at) {
  for (const [name, { required }] of Object.entries(now))
    if (required && !was[name]?.required) yield `${at} > ${name}: now required`;
}

/** Sections may gain members, and all else stays as it is. */
function* values(was, now, at) {
  yield* isSection(was) && isSection(now) ? eachKept(was, now, at, values) : same(was, now, at);
}

/** The alternatives of a schema, each with one type at most. */
function variantsOf({ anyOf, oneOf, default: fallback, ...rest }) {
  if (anyOf ?? oneOf) return (anyOf ?? oneOf).flatMap((each) => variantsOf({ ...rest, ...each }));
  return Array.isArray(rest.type) ? rest.type.map((type) => ({ ...rest, type })) : [rest];
}

function coversType(wide, narrow) {
  return !wide.type || wide.type === narrow.type || (wide.type === 'number' && narrow.type === 'integer');
}

function* members(was, now, at, way) {
  const [before, after] = [was.required ?? [], now.required ?? []];
  yield* eachKept(was.properties, now.properties, at, (a, b, path, name) =>
    // Nobody can have relied on the default of a member that had to be given.
    schemaBreaks(before.includes(name) ? { ...a, default: b.default } : a, b, path, way),
  );
  if (way === 'in') for (const name of missingFrom(before, after)) yield `${at} > ${name}: now required`;
  else
    for (const name of missingFrom(after, before))
      if (now.properties?.[name]) yield `${at} > ${name}: no longer always there`;

  const [others, othersNow] = [was.additionalProperties ?? true, now.additionalProperties ?? true];
  if (others === false) return;
  if (othersNow !== false) yield* schemaBreaks(others, othersNow, `${at} > *`, way);
  else if (way === 'in' || others !== true) yield `${at}: no longer has other members`;
}

function* variantBreaks(was, now, at, way) {
  // What is sent to us may be more than it was, and what we answer may be less.
  const [wide, narrow] = way === 'in' ? [now, was] : [was, now];
  const changed = (keyword) => same(was[keyword], now[keyword], `${at} (${keyword})`);
  if (!coversType(wide, narrow)) return yield* changed('type');
  for (const keyword of LOWER_BOUNDS)
    if ((wide[keyword] ?? -Infinity) > (narrow[keyword] ?? -Infinity)) yield* changed(keyword);
  for (const keyword of UPPER_BOUNDS)
    if ((wide[keyword] ?? Infinity) < (narrow[keyword] ?? Infinity)) yield* changed(keyword);
  for (const keyword of RESTRICTIONS) if (wide[keyword] !== undefined) yield* changed(keyword);

  // A further choice is an addition in an answer too, as a new kind of token is.
  const [choices, choicesNow] = [was, now].map((each) => ('const' in each ? [each.const] : each.enum));
  if (choices && choicesNow) yield* keepsAll(choices, choicesNow, at);
  else if (way === 'in' ? choicesNow : choices) yield* same(choices, choicesNow, `${at} (enum)`);

  for (const keyword of NESTED)
    if (was[keyword] ?? now[keyword])
      yield* schemaBreaks(was[keyword] ?? true, now[keyword] ?? true, `${at} (${keyword})`, way);
  if (was.type === 'object') yield* members(was, now, at, way);
  // A keyword whose direction is not known here must stay as it is.
  for (const keyword of Object.keys({ ...was, ...now }))
    if (!UNDERSTOOD.has(keyword)) yield* changed(keyword);
}

/** @param way `in` for what people send or set, `out` for what they are answered */
function* schemaBreaks(given, givenNow, at, way) {
  if (isDeepStrictEqual(given, givenNow)) return;
  if (given === false || givenNow === false) return yield* same(given, givenNow, at);
  const [was, now] = [given, givenNow].map((schema) => (schema === true ? {} : schema));
  if (way === 'in') yield* values(was.default, now.default, `${at} (default)`);
  const [variants, variantsNow] = [variantsOf(was), variantsOf(now)];
  const nearest = (attempts) => attempts.toSorted((a, b) => a.length - b.length)[0];
  const alike = (variant, others) => {
    const found = others.filter((other) => coversType(other, variant) || coversType(variant, other));
    return found.length > 0 ? found : others;
  };
  const breaks = variants.flatMap((variant) =>
    nearest(alike(variant, variantsNow).map((other) => [...variantBreaks(variant, other, at, way)])),
  );
  yield* breaks;
  if (way === 'in' || breaks.length > 0) return;
  for (const variant of variantsNow)
    if (!variants.some((other) => coversType(other, variant))) yield `${at}: may now be ${variant.type}`;
}

function content(was, now, at, way) {
  return eachKept(was, now, at, (a, b, path) => schemaBreaks(a, b, path, way));
}

function* openapi({ common, ...operations }, now) {
  yield* keepsAll(common.security, now.common.security, 'security');
  yield* values(common.schemes, now.common.schemes, 'schemes');
  yield* content(common.refusal, now.common.refusal, 'a refusal', 'out');
  yield* eachKept(operations, now, '', function* (a, b, at) {
    for (const field of ['operationId', 'permission', 'security'])
      yield* same(a[field], b[field], `${at} (${field})`);
    yield* keepsAll(a.tags, b.tags, `${at} (tags)`);
    if (a.byTenant) yield* same(a.byTenant, b.byTenant, `${at} (byTenant)`);
    yield* eachKept(a.parameters, b.parameters, at, (x, y, path) =>
      schemaBreaks(x.schema, y.schema, path, 'in'),
    );
    yield* noneNewlyRequired({ ...a.parameters, body: a.body }, { ...b.parameters, body: b.body ?? {} }, at);
    yield* content(a.body?.content, b.body?.content, `${at} > body`, 'in');
    yield* eachKept(a.answers, b.answers, at, (x, y, path) =>
      x === 'usual' && y === 'usual'
        ? []
        : content(x === 'usual' ? common.refusal : x, y === 'usual' ? now.common.refusal : y, path, 'out'),
    );
  });
}

function* cliValue(was, now, at) {
  if (!was.required) yield* same(was.default, now.default, `${at} (default)`);
  if (now.choices) yield* (was.choices ? keepsAll : same)(was.choices, now.choices, `${at} (choices)`);
  for (const field of ['short', 'env', 'variadic'])
    if (was[field]) yield* same(was[field], now[field], `${at} (${field})`);
  yield* same(was.value, now.value, `${at} (value)`);
}

function* command(was, now, at) {
  yield* eachKept(was.arguments, now.arguments, `${at} > argument`, cliValue);
  yield* noneNewlyRequired(was.arguments, now.arguments, `${at} > argument`);
  yield* eachKept(was.options, now.options, at, function* (a, b, path) {
    yield* cliValue(a, b, path);
    // Commander names an option in camel case here.
    const flagOf = (name) => `--${name.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`;
    for (const flag of missingFrom(a.conflicts, b.conflicts).map(flagOf))
      if (was.options[flag]) yield `${path}: now conflicts with ${flag}`;
  });
  yield* noneNewlyRequired(was.options, now.options, at);
}

function* discoveryDocument(was, now, at) {
  yield* eachKept(was, now, at, (a, b, path, name) => {
    if (Array.isArray(a) && Array.isArray(b)) return keepsAll(a, b, path);
    return a === false && b === true && !name.startsWith('require_') ? [] : values(a, b, path);
  });
  for (const [name, value] of Object.entries(now))
    if (name.startsWith('require_') && value && !(name in was)) yield `${at} > ${name}: now required`;
}

function* exported(was, now, at, name) {
  if (was.value) yield* same(was.value, now.value, at);
  yield* keepsAll(was.literals, now.literals, at);
  const all = ({ required = [], optional = [] }) => [...required, ...optional];
  yield* keepsAll(all(was), all(now), at);
  if (MADE_BY_OTHERS.test(name))
    for (const member of missingFrom(was.required, now.required)) yield `${at} > ${member}: now required`;
  else
    for (const member of now.optional ?? [])
      if (was.required?.includes(member)) yield `${at} > ${member}: no longer always there`;
}

const COMPARERS = {
  openapi,
  settings: (was, now) => eachKept(was, now, '', (a, b, at) => schemaBreaks(a, b, at, 'in')),
  defaults: (was, now) => values(was, now, ''),
  cli: (was, now) => eachKept(was, now, '', command),
  discovery: (was, now) => eachKept(was, now, '', discoveryDocument),
  exports: (was, now) => eachKept(was, now, '', (a, b, at) => eachKept(a, b, at, exported)),
};

export const PARTS = Object.keys(COMPARERS);

export function breaksOf(part, was, now) {
  return [...COMPARERS[part](was, now)];
}
