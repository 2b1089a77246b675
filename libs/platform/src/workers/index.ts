export { MemoryCounter, type Count, type Counter } from './counter.js';
export { hostCounter } from './host-counter.js';
export { answerWorker, askPrimary, isWorker, WORKER_MARK } from './link.js';
