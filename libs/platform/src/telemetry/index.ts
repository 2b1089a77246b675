export { Logger } from './logger.js';
export { Metrics } from './metrics.js';
export { Readiness, type ReadinessReport } from './readiness.js';
export { sanitiseFields, sanitiseText } from './sanitise.js';
export { TelemetryModule } from './telemetry.module.js';
