/** The comments on the codes go into docs/reference/cli.md, so run `npm run docs:update` after changing one. */
export const EXIT_CODES = {
  /** The command succeeded. */
  success: 0,
  /** The operation failed. For example, the server refused it or could not be reached, or a check did not pass. */
  failure: 1,
  /** The command line or the configuration is wrong, or an input file cannot be read. */
  misuse: 2,
} as const;

export type ExitCode = (typeof EXIT_CODES)[keyof typeof EXIT_CODES];
