export { Limited } from './limit.guard.js';
export { RateLimitModule } from './rate-limit.module.js';
export { RateLimitedError } from './rate-limited-error.js';
export { addressKey, RateLimiter } from './rate-limiter.js';
export { RedisLinks } from './redis-links.js';
export { StorageBudget, storedBytes } from './storage-budget.js';
