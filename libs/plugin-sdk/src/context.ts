/** Goes to the server's log, marked with the plugin's name. Secrets that the server recognises are redacted. */
export interface PluginLogger {
  debug(message: string, fields?: object): void;
  info(message: string, fields?: object): void;
  warn(message: string, fields?: object): void;
  error(message: string, fields?: object): void;
}

/** A stored value, with the version to pass when changing it. */
export interface StateEntry<T> {
  id: string;
  value: T;
  version: string;
}

export interface PageRequest {
  limit: number;
  /** The `next` of the page before. */
  after?: string;
}

export interface Page<T> {
  items: T[];
  /** Absent on the last page. */
  next?: string;
}

/**
 * JSON values in the server's store, shared by all replicas and seen by no other plugin. They are not encrypted.
 * An entry past its `expiresAt` counts as absent. When the store is down, let the error pass: it becomes a 503.
 */
export interface StateCollection<T> {
  get(id: string): Promise<StateEntry<T> | undefined>;
  /** Answers false if the id is taken. */
  insert(id: string, value: T, expiresAt?: Date): Promise<boolean>;
  /** Answers false if the entry is gone, or has changed since it had this version. */
  replace(id: string, version: string, value: T, expiresAt?: Date): Promise<boolean>;
  /** Answers false if the entry is gone, or if a version is given and the entry has another. */
  delete(id: string, version?: string): Promise<boolean>;
  /** In the order of the ids, optionally only those with a prefix. */
  page(request: PageRequest, prefix?: string): Promise<Page<StateEntry<T>>>;
}

export interface RevocationCause {
  reason: 'compromised' | 'rotation' | 'policy' | 'lifecycle';
  description?: string;
}

/** What the server gives a plugin. */
export interface PluginContext<Settings = unknown> {
  /** The plugin's key under `plugins` in the configuration. */
  readonly name: string;
  readonly settings: Settings;
  readonly logger: PluginLogger;
  /** How long to wait for another service: four fifths of the plugin's `timeout`, which leaves time to answer. */
  readonly deadlineMs: number;
  /** @param collection letters, digits, `-` and `_` */
  state<T>(collection: string): StateCollection<T>;
  /** Revokes every token that one of this plugin's users has got so far. It takes up to a second. */
  revokeTokens(userId: string, cause: RevocationCause): Promise<void>;
  /** Encrypts a secret that is to go into `state`. It opens only for this plugin, with the same `place`. */
  seal(secret: string, place: string): string;
  unseal(sealed: string, place: string): string;
  /** A keyed digest, the same on every replica. A copy of the store gives no way to test a guess against it. */
  digest(text: string): string;
  /** Runs a slow hash in the server's bounded queue. When that is full it rejects: let the error pass. */
  queueHash<T>(work: () => Promise<T>): Promise<T>;
}
