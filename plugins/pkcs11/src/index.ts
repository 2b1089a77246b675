import { definePlugin } from 'authority/plugin-sdk';
import { HardwareKeys } from './hardware-keys.js';
import { settingsSchema } from './settings.js';
import { Token } from './token.js';

export default definePlugin({
  sdkVersion: 1,
  capabilities: ['cryptoProvider', 'health'],
  settings: settingsSchema,
  create: async ({ settings }) => new HardwareKeys(await Token.open(settings)),
});
