// Prints the settings, commands and exports of the built checkout that is named. It is a program of its own because
// Vitest would resolve that checkout's `#` imports to today's sources.
import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import ts from 'typescript';
import { platformEntry } from '../built-platform.ts';

const [root] = process.argv.slice(2);
const load = (path) => import(pathToFileURL(join(root, path)).href);
const manifest = (folder) => JSON.parse(readFileSync(join(root, folder, 'package.json'), 'utf8'));
const unlessEmpty = (list) => (list?.length > 0 ? list : undefined);

async function settings() {
  const { jsonSchemaOf, settingsSchema } = await load(platformEntry(root, 'config'));
  const schemas = { server: jsonSchemaOf(settingsSchema) };
  for (const name of readdirSync(join(root, 'dist/plugins'))) {
    const { default: plugin } = await load(`dist/plugins/${name}/src/index.js`);
    schemas[`plugin ${name}`] = plugin.settings ? jsonSchemaOf(plugin.settings) : {};
  }
  return schemas;
}

function describeValue({ variadic, defaultValue, argChoices }) {
  return { variadic: variadic || undefined, default: defaultValue, choices: argChoices };
}

function describeOption(option) {
  return {
    ...describeValue(option),
    short: option.long && option.short,
    value: (option.required && 'required') || (option.optional && 'optional') || undefined,
    required: option.mandatory || undefined,
    env: option.envVar,
    conflicts: unlessEmpty(option.conflictsWith),
  };
}

/** A command is listed under each of its aliases too, so that a new name which keeps the old one is an addition. */
function commands(command, path) {
  const own = {
    arguments: unlessEmpty(
      command.registeredArguments.map((each) => ({
        ...describeValue(each),
        required: each.required || undefined,
      })),
    ),
    options: Object.fromEntries(
      command.options.map((option) => [option.long ?? option.short, describeOption(option)]),
    ),
  };
  const below = command.commands.flatMap((each) =>
    [each.name(), ...each.aliases()].map((name) => commands(each, `${path} ${name}`)),
  );
  return Object.assign({ [path]: own }, ...below);
}

function describeExport(checker, exported) {
  const symbol = exported.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(exported) : exported;
  const isType = symbol.flags & ts.SymbolFlags.Type;
  const type = isType ? checker.getDeclaredTypeOfSymbol(symbol) : checker.getTypeOfSymbol(symbol);
  // What a type inherits from Node or the language changes with those, and is no promise of ours.
  const isOurs = (declaration) =>
    !declaration.getSourceFile().fileName.slice(root.length).includes('/node_modules/') &&
    declaration.getSourceFile().fileName.startsWith(root) &&
    !(ts.getCombinedModifierFlags(declaration) & ts.ModifierFlags.NonPublicAccessibilityModifier);
  const members = checker
    .getPropertiesOfType(type)
    .filter(({ declarations = [] }) => declarations.every(isOurs));
  const names = (isOptional) =>
    unlessEmpty(
      members
        .filter(({ flags }) => Boolean(flags & ts.SymbolFlags.Optional) === isOptional)
        .map(({ name }) => name),
    );
  const literals = (type.isUnion() ? type.types : [type]).filter((each) => each.isLiteral());
  return {
    required: names(false),
    optional: names(true),
    literals: unlessEmpty(literals.map(({ value }) => value)),
  };
}

async function entryPoints() {
  const [own, verifier] = [manifest('.'), manifest('libs/verifier')];
  // The verifier's own package is compiled only when it is packed, from the sources of these same files.
  const files = [
    ...Object.entries(own.exports).map(([name, file]) => [own.name + name.slice(1), file]),
    ...Object.entries(verifier.exports).map(([name, file]) => [
      verifier.name + name.slice(1),
      file.replace('./dist/', './dist/libs/verifier/src/'),
    ]),
  ];
  const typesOf = (file) => join(root, file.replace(/\.js$/, '.d.ts'));
  const modules = files.filter(([, file]) => file.endsWith('.js'));
  const program = ts.createProgram(
    modules.map(([, file]) => typesOf(file)),
    { module: ts.ModuleKind.NodeNext, strict: true, types: [] },
  );
  const checker = program.getTypeChecker();
  const found = Object.fromEntries(files.map(([name]) => [name, {}]));
  for (const [name, file] of modules) {
    const values = await load(file);
    const module = checker.getSymbolAtLocation(program.getSourceFile(typesOf(file)));
    for (const symbol of checker.getExportsOfModule(module)) {
      const value = symbol.name in values ? typeof values[symbol.name] : undefined;
      found[name][symbol.name] = { value, ...describeExport(checker, symbol) };
    }
  }
  for (const name of Object.keys(own.bin)) found[`bin ${name}`] = {};
  return found;
}

const program = (await load('dist/apps/cli/src/program.js')).createProgram();
console.log(
  JSON.stringify({
    settings: await settings(),
    cli: commands(program, program.name()),
    exports: await entryPoints(),
  }),
);
