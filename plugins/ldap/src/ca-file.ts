import { readFileSync } from 'node:fs';

/** The certificates in a PEM file. They are ASCII, so without its zero bytes UTF-16 reads as any other encoding. */
export function certificatesIn(path: string): string[] {
  const text = readFileSync(path, 'latin1')
    .replaceAll('\0', '')
    .replace(/\s*[\r\n]\s*/g, '\n');
  return text.match(/-----BEGIN CERTIFICATE-----[^-]+-----END CERTIFICATE-----/g) ?? [];
}

export function isCaFile(path: string): boolean {
  try {
    return certificatesIn(path).length > 0;
  } catch {
    return false;
  }
}
