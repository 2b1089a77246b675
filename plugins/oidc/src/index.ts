import { definePlugin } from 'authority/plugin-sdk';
import { Federation } from './federation.js';
import { settingsSchema } from './settings.js';
import { TIMEOUT_SECONDS } from './upstream.js';

/** Fails before the server's usual timeout, which would show in `/ready`. The work goes on, so no rotated token is lost. */
function inTime<T>(work: Promise<T>): Promise<T> {
  return new Promise((resolve, reject) => {
    const timer = setTimeout(
      () => reject(new Error('The upstream provider is too slow')),
      TIMEOUT_SECONDS * 1000,
    );
    void work.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}

// It has no health check: an upstream that is down must not take this server out of service.
export default definePlugin({
  sdkVersion: 1,
  capabilities: ['federation'],
  settings: settingsSchema,
  create(context) {
    const federation = new Federation(context);
    return {
      label: context.settings.label,
      beginSignIn: (request) => inTime(federation.beginSignIn(request)),
      completeSignIn: (answer) => inTime(federation.completeSignIn(answer)),
      findUser: (id, options) => inTime(federation.findUser(id, options)),
    };
  },
});
