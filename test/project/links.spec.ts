import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';

const read = (path) => readFileSync(path, 'utf8');
const files = execFileSync('git', ['ls-files', '--cached', '--others', '--exclude-standard'], {
  encoding: 'utf8',
})
  .split('\n')
  .filter((file) => file && existsSync(file) && !file.startsWith('test/fixtures/'));
const pages = files.filter((file) => file.endsWith('.md'));

const proseOf = (page) => read(page).replace(/^ *```[^]*?^ *```/gm, '');

function anchorsOf(page) {
  return [...proseOf(page).matchAll(/^#+ (.*)/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );
}

function linksOf(page) {
  return [...proseOf(page).matchAll(/(?:\]\(|src=")(?![a-z]+:)([^)"#]*)(?:#([^)]*))?/g)].map(
    ([, path, anchor]) => ({
      file: path ? join(dirname(page), path) : page,
      anchor,
    }),
  );
}

test('every link between pages leads to a file, and to a heading in it', () => {
  const links = pages.flatMap((page) => linksOf(page).map((link) => ({ page, ...link })));
  expect(links).toContainEqual({ page: 'SECURITY.md', file: 'docs/README.md', anchor: 'runbooks' });
  expect(
    links.filter(({ file, anchor }) => !existsSync(file) || (anchor && !anchorsOf(file).includes(anchor))),
  ).toEqual([]);
});

test('the index lists every page of the manual', () => {
  const listed = ['docs/README.md', ...linksOf('docs/README.md').map(({ file }) => file)];
  expect(pages.filter((page) => page.startsWith('docs/') && !listed.includes(page))).toEqual([]);
});

test('every page that a comment or a message names exists', () => {
  const named = files
    .filter((file) => !file.endsWith('.png'))
    .flatMap((file) =>
      [...read(file).matchAll(/\bdocs\/[\w/.-]+\.(?:md|json|yml)/g)].map(([page]) => ({ file, page })),
    );
  expect(named).toContainEqual({ file: 'docker-compose.yml', page: 'docs/reference/deployment.md' });
  expect(named.filter(({ page }) => !existsSync(page))).toEqual([]);
});

test('every source file and test that the contributing guide names exists', () => {
  const named = [...proseOf('CONTRIBUTING.md').matchAll(/`([\w-]+)\/([\w/.-]+)`/g)];
  const missing = named.filter(
    ([, first, rest]) => ![`${first}/${rest}`, `libs/${first}/src/${rest}`].some((path) => existsSync(path)),
  );
  expect(named.length).toBeGreaterThan(30);
  expect(missing.map(([path]) => path)).toEqual([]);
});
