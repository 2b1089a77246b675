// Reads the product's source with the TypeScript API, for what exists only there: types, comments, private constants.
import { globSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import ts from 'typescript';

const ROOT = fileURLToPath(new URL('../../../', import.meta.url));

/** The source files whose text matches. */
export function filesWith(pattern) {
  return globSync('{apps,libs,plugins}/*/src/**/*.{ts,tsx}', { cwd: ROOT })
    .sort()
    .map((path) => join(ROOT, path))
    .filter((path) => pattern.test(readFileSync(path, 'utf8')));
}

export function parse(path) {
  return ts.createSourceFile(path, readFileSync(path, 'utf8'), ts.ScriptTarget.Latest, true);
}

export function findAll(node, isWanted, found = []) {
  if (isWanted(node)) found.push(node);
  ts.forEachChild(node, (child) => void findAll(child, isWanted, found));
  return found;
}

/** The types of these files, with the project's compiler options. */
export function typesOf(paths) {
  const { config } = ts.readConfigFile(join(ROOT, 'tsconfig.json'), ts.sys.readFile);
  const { options } = ts.parseJsonConfigFileContent(config, ts.sys, ROOT, {}, join(ROOT, 'tsconfig.json'));
  const program = ts.createProgram(paths, options);
  return { checker: program.getTypeChecker(), files: paths.map((path) => program.getSourceFile(path)) };
}

/** The interface or constant of this name. */
export function declarationIn(file, name) {
  const isNamed = (node) =>
    (ts.isInterfaceDeclaration(node) || ts.isVariableDeclaration(node)) && node.name.getText() === name;
  const [found] = findAll(file, isNamed);
  if (!found) throw new Error(`${file.fileName} does not declare ${name}`);
  return found;
}

/** A declaration's comment as `text`, and each of its tags by name. Without a comment it throws. */
export function commentOf(node) {
  const doc = ts.getJSDocCommentsAndTags(node).findLast(ts.isJSDoc);
  const textOf = ({ comment }) => ts.getTextOfJSDocComment(comment)?.replace(/\s+/g, ' ');
  if (!doc || !textOf(doc))
    throw new Error(
      `${node.name.getText()} in ${node.getSourceFile().fileName} needs a comment for the manual`,
    );
  const tags = (doc.tags ?? []).map((tag) => [tag.tagName.text, textOf(tag)]);
  return { text: textOf(doc), ...Object.fromEntries(tags) };
}

/** The members of an interface or an `as const` object: each one's `name`, comment, and `value` as it is written. */
export function catalogue(path, name) {
  const declaration = declarationIn(parse(join(ROOT, path)), name);
  return (declaration.members ?? declaration.initializer.expression.properties).map((member) => ({
    name: member.name.text,
    value: (member.type ?? member.initializer).getText(),
    ...commentOf(member),
  }));
}
