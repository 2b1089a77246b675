export { loadPlugins } from './load-plugins.js';
export { PluginHost } from './plugin-host.js';
export { PluginHostModule } from './plugin-host.module.js';
export { RunningPlugin } from './running-plugin.js';
export { SUBJECT_PREFIX, subjectIdOf } from './subject-id.js';
export { TokenRevoker } from './token-revoker.js';
