import { expect, test } from 'vitest';
import { list } from '../../../../apps/cli/src/options.ts';
import { createProgram } from '../../../../apps/cli/src/program.ts';
import { cli, configured } from '../../../support/authority.ts';
import { code, expectPage, table } from '../../../support/reference/page.ts';
import { catalogue } from '../../../support/reference/source.ts';

const SHARED_GROUP = 'Connection and output:';
const EXIT_CODES = catalogue('apps/cli/src/exit-codes.ts', 'EXIT_CODES');

const pathOf = (command) => (command.parent ? `${pathOf(command.parent)} ${command.name()}` : command.name());
const below = (command) => command.commands.flatMap((each) => [each, ...below(each)]);
const isShared = (option) => option.helpGroupHeading === SHARED_GROUP;

/** Help texts are plain. Options, and words that Markdown would take for markup, become code. */
function marked(text) {
  const word = /[^\s,;()]+/g;
  return text.replace(word, (found) => (/[<*=~]|^--|^-$/.test(found) ? code(found) : found));
}

function sentence(text) {
  return `${marked(text).replace(/^[a-z]/, (first) => first.toUpperCase())}.`;
}

function optionRow({ flags, description, mandatory, defaultValue, envVar, argChoices, parseArg }) {
  if (!description) throw new Error(`The option ${flags} needs a description`);
  const notes = [
    mandatory && 'required',
    parseArg === list && 'list',
    argChoices && `one of ${argChoices.map(code).join(', ')}`,
    defaultValue !== undefined && `default ${code(defaultValue)}`,
    envVar && `or set ${code(envVar)}`,
  ];
  return [code(flags), marked(description), notes.filter(Boolean).join('; ')];
}

function optionsTable(options) {
  const rows = options.map(optionRow);
  const width = rows.some(([, , notes]) => notes) ? 3 : 2;
  const [headings, ...cut] = [['Option', 'Meaning', 'Notes'], ...rows].map((row) => row.slice(0, width));
  return rows.length > 0 && table(headings, cut);
}

function describeCommand(command) {
  const heading = `${command.parent.parent ? '###' : '##'} ${code(pathOf(command))}`;
  if (!command.description()) throw new Error(`${pathOf(command)} needs a description`);
  if (command.commands.length > 0) return [heading, sentence(command.description())];
  const described = command.registeredArguments.filter(({ description }) => description);
  return [
    heading,
    sentence(command.description()),
    `Usage: ${code(`${pathOf(command)} ${command.usage()}`)}.` +
      (command.options.some(isShared) ? ' Takes the [admin API options](#admin-api-options).' : ''),
    described.map((each) => `- ${code(each.name())}: ${marked(each.description)}`).join('\n'),
    optionsTable(command.options.filter((option) => !isShared(option))),
  ];
}

test('cli.md is what the program says', async () => {
  const program = createProgram();
  const visible = program.createHelp().visibleCommands(program);
  const [shown, hidden] = [true, false].map((wanted) =>
    program.commands.filter((each) => visible.includes(each) === wanted),
  );
  const commands = shown.flatMap((each) => [each, ...below(each)]);

  // The shared options are listed once, so they must be the same everywhere.
  const shared = commands.map(({ options }) => options.filter(isShared)).filter(({ length }) => length > 0);
  expect(new Set(shared.map(optionsTable)).size).toBe(1);

  const aliases = hidden.flatMap(below).filter((each) => each.commands.length === 0);
  const aliasLine = (alias) => {
    const original = commands.find((each) => pathOf(each) === pathOf(alias).replace(/ \S+/, ''));
    expect(optionsTable(alias.options)).toBe(optionsTable(original.options));
    return `- ${code(pathOf(alias))} is the same as ${code(pathOf(original))}.`;
  };

  await expectPage('cli.md', {
    title: 'The `authority` command',
    purpose:
      'This page lists every command of `authority`, with its arguments and options. The same program runs the server and administers it.',
    blocks: [
      table(
        ['Command', 'Purpose'],
        shown.map((each) => [
          `[${code(each.name())}](#authority-${each.name()})`,
          sentence(each.description()),
        ]),
      ),
      '## How to read this page',
      [
        '- In a usage line, `<name>` is a required argument and `[name]` an optional one.',
        '- An option marked "list" takes several values, separated by commas (`a,b`) or by spaces inside quotes (`"a b"`). It may also be repeated.',
        '- A duration is a number of seconds, or a text such as `90s`, `1h30m` or `30d`.',
        `- Every command takes \`-h, --help\`. \`authority\` itself also takes ${program.options.map(({ flags, description }) => `${code(flags)}, to ${description}`).join('; ')}.`,
      ].join('\n'),
      '## Exit codes',
      table(
        ['Code', 'Meaning'],
        EXIT_CODES.map(({ value, text }) => [value, text]),
      ),
      '## Admin API options',
      "Most commands call the [admin API](admin-api.md) of a running server, and take these options. On the server's host they find the URL and the bootstrap key in the configuration, so none of the options is needed there.",
      optionsTable(shared[0]),
      ...commands.flatMap(describeCommand),
      '## Aliases',
      'These are accepted for existing scripts, and `--help` does not show them.',
      aliases.map(aliasLine).join('\n'),
    ],
  });
});

test.each([
  ['success', ['--version']],
  ['failure', ['ready']],
  ['misuse', ['clients', 'create']],
  ['misuse', ['revoke', 'verify', '--bundle', 'absent.json', '--key', 'absent.pem']],
])('the built program exits with the code for %s', async (name, args) => {
  const stopped = await configured('sqlite');
  const env = { AUTHORITY_URL: stopped.url };
  expect(String((await cli(args, { env })).code)).toBe(EXIT_CODES.find((each) => each.name === name).value);
});
