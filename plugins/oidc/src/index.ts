import { definePlugin } from 'authority/plugin-sdk';
import { Federation } from './federation.js';
import { settingsSchema } from './settings.js';

/** Fails before the plugin's timeout, which would show in `/ready`. The work goes on, so no rotated token is lost. */
function inTime<T>(work: Promise<T>, deadlineMs: number): Promise<T> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(() => reject(new Error('The upstream provider is too slow')), deadlineMs);
    void work.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}

// It has no health check: an upstream that is down must not take this server out of service.
export default definePlugin({
  sdkVersion: 1,
  capabilities: ['federation'],
  settings: settingsSchema,
  create(context) {
    const { deadlineMs } = context;
    const federation = new Federation(context);
    return {
      label: context.settings.label,
      beginSignIn: (request) => inTime(federation.beginSignIn(request), deadlineMs),
      completeSignIn: (answer) => inTime(federation.completeSignIn(answer), deadlineMs),
      findUser: (id, options) => inTime(federation.findUser(id, options), deadlineMs),
    };
  },
});
