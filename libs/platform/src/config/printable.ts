/**
 * What steers a terminal or the direction of text, or takes no room. The joiners and variation selectors are left
 * alone, since ordinary words and emoji need them.
 */
const DECEPTIVE =
  /(?![\u200c\u200d]|\p{Variation_Selector})[\p{Cc}\p{Zl}\p{Zp}\p{Default_Ignorable_Code_Point}\ufff9-\ufffb]/gu;

/** As JSON would write it. */
function escaped(characters: string): string {
  return characters.replace(/[^]/g, (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`);
}

/** Shows control characters as escapes, so that no text can forge a line or steer the terminal. */
export function printable(text: string): string {
  return text.replace(DECEPTIVE, (character) => (character === '\n' ? '\\n' : escaped(character)));
}

/** The same for text whose line ends and tabs are meant, such as a page or indented JSON. JSON keeps its meaning. */
export function printableLines(text: string): string {
  return text.replace(DECEPTIVE, (character) =>
    '\n\t'.includes(character) ? character : escaped(character),
  );
}

/**
 * A challenge's constraints as an approver is shown them. A name that is not a plain word is quoted and written in
 * ASCII, so that it can pass neither for another name nor for several constraints.
 */
export function describeConstraints(constraints: Record<string, unknown>, separator: string): string[] {
  return Object.entries(constraints).map(([name, limit]) => {
    const shown = /^[\w.-]+$/.test(name) ? name : JSON.stringify(name).replace(/[^ -~]+/g, escaped);
    const value = JSON.stringify(limit).replace(/\p{Default_Ignorable_Code_Point}/gu, escaped);
    return shown + separator + printable(value);
  });
}
