import type { VNode } from 'preact';
import { Field, REVOCATION_REASONS } from '#platform';
import { doing } from './editor.js';
import { Select } from './parts.js';
import type { Screen, Visit } from './visit.js';

export function ReasonFields(): VNode {
  return (
    <>
      <Select label="Reason" name="reason" options={REVOCATION_REASONS} />
      <Field label="Note" name="note" hint="Optional. It is published in the bundle." />
    </>
  );
}

export function revoking(category: 'token' | 'key', next: (visit: Visit) => string): Screen {
  return doing(
    'POST',
    () => '/internal/revocations',
    next,
    (visit) => {
      const note = visit.form.get('note')?.trim();
      return {
        category,
        revocationId: visit.param(),
        reason: visit.form.get('reason'),
        ...(note && { reasonDescription: note }),
      };
    },
  );
}
