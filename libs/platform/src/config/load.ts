import { existsSync } from 'node:fs';
import { dirname, resolve } from 'node:path';
import { resolveConfig, type Config } from './config.js';
import { applyEnvironment } from './environment.js';
import { settingsSchema } from './schema.js';
import { readSettingsFile } from './settings-file.js';
import { validateSettings } from './validate.js';

export interface LoadOptions {
  /** The value of `--config`. */
  file?: string;
  environment?: NodeJS.ProcessEnv;
  workingDirectory?: string;
}

function findFile(named: string | undefined, workingDirectory: string): string | undefined {
  if (named) return resolve(workingDirectory, named);
  const usual = resolve(workingDirectory, 'authority.yaml');
  return existsSync(usual) ? usual : undefined;
}

export async function loadConfig(options: LoadOptions = {}): Promise<Config> {
  const { environment = process.env, workingDirectory = process.cwd() } = options;
  const file = findFile(options.file ?? environment.AUTHORITY_CONFIG?.trim(), workingDirectory);
  const baseDirectory = file ? dirname(file) : workingDirectory;
  const raw = applyEnvironment(file ? readSettingsFile(file) : {}, environment);
  const settings = await validateSettings(raw, settingsSchema, { root: '', baseDirectory });
  return resolveConfig(settings, file, baseDirectory);
}
