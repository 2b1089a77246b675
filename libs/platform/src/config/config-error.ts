/** Something that the operator must correct before the program can run. The CLI exits with 2. */
export class ConfigError extends Error {
  override readonly name = 'ConfigError';

  constructor(...problems: string[]) {
    super(problems.join('\n'));
  }
}

export function messageOf(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}
