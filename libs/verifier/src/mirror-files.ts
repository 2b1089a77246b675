import { BUNDLE_FILES } from './bundle.js';

/** What the export routes answer. */
export type Exported = Record<'bundle' | 'signature' | 'digest' | 'blobSignature', string>;

/** The files of a mirror, by name. */
export function mirrorFiles(
  { bundle, signature, digest, blobSignature }: Exported,
  keys: string,
): Record<string, string> {
  return {
    [BUNDLE_FILES.keys]: keys,
    [BUNDLE_FILES.bundle]: bundle,
    [BUNDLE_FILES.signature]: signature,
    [BUNDLE_FILES.digest]: `${digest}  ${BUNDLE_FILES.bundle}\n`,
    [BUNDLE_FILES.blobSignature]: blobSignature,
  };
}
