export { allowedDestination, type AllowList } from './destination.js';
export { DocumentCache } from './document-cache.js';
export { fetchDocument, postToTrustedUrl } from './fetcher.js';
export { OutboundRefusal } from './outbound-refusal.js';
