import { definePlugin } from 'authority/plugin-sdk';
import { Federation } from './federation.js';
import { settingsSchema } from './settings.js';

// It has no health check: an upstream that is down must not take this server out of service.
export default definePlugin({
  sdkVersion: 1,
  capabilities: ['federation'],
  settings: settingsSchema,
  create: (context) => new Federation(context),
});
