// Reads the catalogue of audit events from the types in libs/platform/src/audit, and finds the code that emits them.
import ts from 'typescript';
import { alternatives } from './page.ts';
import { commentOf, declarationIn, filesWith, findAll, typesOf } from './source.ts';

/** Reported under one name, and written under another. */
const WRITTEN_AS = { clientId: 'client_id' };

const partsOf = (type) => (type.isUnion() ? type.types : [type]);

/** Fields are named as they are written, with their path: `client_id`, `details.changes[].keyId`. */
function membersOf(checker, type, prefix = '') {
  return partsOf(type).flatMap((part) =>
    checker.getPropertiesOfType(part).flatMap((symbol) => {
      const name = prefix + (prefix ? symbol.name : (WRITTEN_AS[symbol.name] ?? symbol.name));
      const own = checker.getNonNullableType(checker.getTypeOfSymbol(symbol));
      if (own.flags & ts.TypeFlags.Never) return [];
      const isList = checker.isArrayType(own);
      const item = isList ? checker.getTypeArguments(own)[0] : own;
      const isNested = partsOf(item).every(
        ({ flags }) => flags & (ts.TypeFlags.Object | ts.TypeFlags.Intersection),
      );
      const below =
        isNested && name !== 'origin' ? membersOf(checker, item, `${name}${isList ? '[]' : ''}.`) : [];
      const isOptional = Boolean(symbol.flags & ts.SymbolFlags.Optional);
      return [{ name, symbol, item, isList, isOptional }, ...below];
    }),
  );
}

function describeField(checker, { name, symbol, item, isList, isOptional }) {
  const parts = partsOf(item);
  const values = parts.every((part) => part.isStringLiteral())
    ? parts.map(({ value }) => value).sort()
    : undefined;
  const written = checker.typeToString(item);
  const kind = values ? 'string' : /^(string|number|true|false)$/.test(written) ? written : 'object';
  const shown = values?.length <= 5 ? alternatives(values) : /true|false/.test(kind) ? `\`${kind}\`` : kind;
  return {
    name,
    isOptional,
    values,
    kind: isList ? 'list' : kind,
    type: isList ? `list of ${shown}s` : shown,
    get meaning() {
      return commentOf(symbol.declarations[0]).text;
    },
  };
}

/** Each object literal with an event's name in `event`: where it is, the events that it may be, and its fields. */
function emittersIn(checker, files, names) {
  const mayBeEvent = (node) =>
    ts.isObjectLiteralExpression(node) &&
    node.properties.some((each) => ['event', 'outcome', 'details', 'reason'].includes(each.name?.getText()));
  // A copy of a `Happening` has all that any event may have, by its type alone.
  const isGiven = ({ symbol }) =>
    !symbol.declarations?.[0].getSourceFile().fileName.endsWith('audit/happening.ts');
  return files
    .flatMap((file) => findAll(file, mayBeEvent))
    .flatMap((literal) => partsOf(checker.getTypeAtLocation(literal)).map((type) => [literal, type]))
    .flatMap(([literal, type]) => {
      const event = checker.getPropertyOfType(type, 'event');
      const events = event ? partsOf(checker.getTypeOfSymbol(event)).map(({ value }) => value) : [];
      if (!events.some((name) => names.includes(name))) return [];
      const fields = membersOf(checker, type)
        .filter(isGiven)
        .map(({ name }) => name);
      return [{ file: literal.getSourceFile().fileName, events, fields }];
    });
}

export function readAuditCatalogue() {
  const { checker, files } = typesOf(filesWith(/\bHappening\b|\bevent\b|interface CommonFields/));
  const named = (path, name) =>
    declarationIn(
      files.find(({ fileName }) => fileName.endsWith(`libs/platform/src/audit/${path}`)),
      name,
    );
  const fieldsOf = (type) => membersOf(checker, type).map((member) => describeField(checker, member));
  const groups = named('happening.ts', 'Catalogue').heritageClauses[0].types.map((node) => {
    const group = checker.getTypeAtLocation(node);
    const events = group.getProperties().map((symbol) => {
      const shape = checker.getTypeOfSymbol(symbol);
      return {
        name: symbol.name,
        when: commentOf(symbol.declarations[0]).text,
        shape,
        fields: fieldsOf(shape),
      };
    });
    return { title: commentOf(group.symbol.declarations[0]).text, events };
  });
  const events = groups.flatMap((group) => group.events);
  const names = events.map(({ name }) => name);
  const outside = files.filter(({ fileName }) => !fileName.includes('libs/platform/src/audit/'));
  return {
    common: fieldsOf(checker.getTypeAtLocation(named('events/common.ts', 'CommonFields'))),
    groups,
    events,
    emitters: emittersIn(checker, outside, names),
  };
}
