import { statSync } from 'node:fs';

/** A value that is read from files, and read again when they have changed. */
export class Watched<T> {
  value: T;
  private version: string;

  constructor(
    private readonly paths: string[],
    private readonly read: () => T,
  ) {
    this.version = this.versionOnDisk();
    this.value = read();
  }

  /** Answers whether the value is new. Files that cannot be read throw, and the last value stands. */
  refresh(): boolean {
    const version = this.versionOnDisk();
    if (version === this.version) return false;
    this.value = this.read();
    this.version = version;
    return true;
  }

  private versionOnDisk(): string {
    const stats = this.paths.map((path) => statSync(path, { throwIfNoEntry: false }));
    return JSON.stringify(stats.map((file) => [file?.ino, file?.size, file?.ctimeMs]));
  }
}
