#!/usr/bin/env node
import { CommanderError } from 'commander';
import { ConfigError, messageOf, printable } from '#platform/config';
import { EXIT_CODES, type ExitCode } from './exit-codes.js';
import { createProgram } from './program.js';

function report(error: unknown): ExitCode {
  // Commander has printed its own message.
  if (error instanceof CommanderError) return error.exitCode === 0 ? EXIT_CODES.success : EXIT_CODES.misuse;
  for (const line of messageOf(error).split('\n')) console.error(`error: ${printable(line)}`);
  return error instanceof ConfigError ? EXIT_CODES.misuse : EXIT_CODES.failure;
}

function flushed(stream: NodeJS.WriteStream): Promise<unknown> {
  return new Promise((resolve) => stream.write('', resolve));
}

// `authority tokens list | head` closes the pipe early, which is no failure.
process.stdout.on('error', (error: NodeJS.ErrnoException) =>
  process.exit(error.code === 'EPIPE' ? EXIT_CODES.success : EXIT_CODES.failure),
);

const exitCode = await createProgram()
  .parseAsync()
  .then(() => EXIT_CODES.success, report);
await Promise.all([flushed(process.stdout), flushed(process.stderr)]);
// A plugin, or a start that failed half-way, may have left something open.
process.exit(exitCode);
