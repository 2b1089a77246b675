import { z } from 'zod';
import { CAPABILITY_METHODS, SDK_VERSION, type Plugin, type SettingsSchema } from '#plugin-sdk';
import {
  ConfigError,
  isSection,
  messageOf,
  validateSettings,
  type Config,
  type PluginConfig,
  type Seconds,
} from '../config/index.js';
import { withTimeout } from '../storage/index.js';
import { resolveModule } from './resolve-module.js';

/** A plugin whose module and settings have been checked. It has not been started. */
export interface LoadedPlugin {
  name: string;
  timeout: Seconds;
  definition: Plugin;
  schema: SettingsSchema<unknown>;
  settings: unknown;
}

const NO_SETTINGS = z.object({});

function isSettingsSchema(schema: unknown): boolean {
  const standard = (schema as Partial<SettingsSchema<unknown>> | null)?.['~standard'] as
    Record<string, unknown> | undefined;
  return typeof standard?.validate === 'function' && isSection(standard.jsonSchema);
}

function checkDefinition(exported: unknown): Plugin {
  // A module compiled to CommonJS has its default export one level further in.
  const definition = isSection(exported) && 'default' in exported ? exported.default : exported;
  if (
    !isSection(definition) ||
    typeof definition.create !== 'function' ||
    !Array.isArray(definition.capabilities)
  ) {
    throw new Error('its default export must be an object with sdkVersion, capabilities and create()');
  }
  if (definition.sdkVersion !== SDK_VERSION) {
    throw new Error(
      `it is written for SDK version ${String(definition.sdkVersion)}, and this server has version ${SDK_VERSION}`,
    );
  }
  const known = Object.keys(CAPABILITY_METHODS);
  const unknown = definition.capabilities.map(String).filter((capability) => !known.includes(capability));
  if (unknown.length > 0)
    throw new Error(`it declares ${unknown.join(', ')}, but the capabilities are ${known.join(', ')}`);
  if (definition.settings !== undefined && !isSettingsSchema(definition.settings)) {
    throw new Error(
      'its settings must be a Standard Schema that can give a JSON Schema, such as a zod object',
    );
  }
  return definition as unknown as Plugin;
}

async function loadPlugin(name: string, entry: PluginConfig, baseDirectory: string): Promise<LoadedPlugin> {
  const { module, enabled, timeout, ...given } = entry;
  try {
    const loaded = (await withTimeout(import(resolveModule(module, baseDirectory)), timeout)) as {
      default?: unknown;
    };
    const definition = checkDefinition(loaded.default);
    const schema = definition.settings ?? NO_SETTINGS;
    const place = { root: `plugins.${name}`, baseDirectory, alsoKnown: ['module', 'enabled', 'timeout'] };
    return {
      name,
      timeout,
      definition,
      schema,
      settings: await validateSettings<unknown>(given, schema, place),
    };
  } catch (error) {
    if (error instanceof ConfigError) throw error;
    throw new ConfigError(`Cannot load plugin ${name} from ${module}: ${messageOf(error)}`);
  }
}

/** Imports the enabled plugins, in the order of the configuration. */
export async function loadPlugins({ plugins, source }: Config): Promise<LoadedPlugin[]> {
  const loaded: LoadedPlugin[] = [];
  for (const [name, entry] of Object.entries(plugins)) {
    if (entry.enabled) loaded.push(await loadPlugin(name, entry, source.baseDirectory));
  }
  return loaded;
}
