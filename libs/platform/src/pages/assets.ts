import { readFileSync } from 'node:fs';
import { extname } from 'node:path';
import { Inject, Injectable } from '@nestjs/common';
import { CONFIG, ConfigError, readBytes, type Config } from '../config/index.js';
import { sha256 } from '../secrets/index.js';

const IMAGE_TYPES: Record<string, string> = {
  '.svg': 'image/svg+xml',
  '.png': 'image/png',
  '.jpg': 'image/jpeg',
  '.jpeg': 'image/jpeg',
  '.webp': 'image/webp',
};
const TYPES: Record<string, string> = {
  ...IMAGE_TYPES,
  '.css': 'text/css; charset=utf-8',
  '.js': 'text/javascript; charset=utf-8',
};

interface Asset {
  type: string;
  bytes: Buffer;
  version: string;
}

/** The few files that pages need, held in memory. No page loads anything from elsewhere. */
@Injectable()
export class Assets {
  private readonly assets = new Map<string, Asset>();

  constructor(@Inject(CONFIG) { pages: { logo } }: Config) {
    for (const name of ['pages.css', 'pages.js', 'logo.svg'])
      this.add(name, new URL(`assets/${name}`, import.meta.url));
    if (!logo) return;
    const type = IMAGE_TYPES[extname(logo).toLowerCase()];
    if (!type) throw new ConfigError('pages.logo must be an SVG, PNG, JPEG or WebP file');
    this.keep('logo.svg', type, readBytes(logo, 'pages.logo'));
  }

  add(name: string, file: URL): void {
    this.keep(name, TYPES[extname(name)] ?? '', readFileSync(file));
  }

  get(name: string): Asset | undefined {
    return this.assets.get(name);
  }

  /** It changes with the content, so a browser may keep the file for good. */
  pathOf(name: string): string {
    return `/assets/${name}?v=${this.get(name)?.version ?? ''}`;
  }

  private keep(name: string, type: string, bytes: Buffer): void {
    this.assets.set(name, { type, bytes, version: sha256(bytes).slice(0, 12) });
  }
}
