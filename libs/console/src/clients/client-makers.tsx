import type { VNode } from 'preact';
import type { ClientView } from '#directory';
import { at, Confirm, Panel, Tags, type Visit } from '../shell/index.js';

/** Says why a first-party client still asks some users for consent. */
export function Makers({ visit, client }: { visit: Visit; client: ClientView }): VNode | null {
  if (!client.consentLimitedBy) return null;
  const adopt = (
    <Confirm
      to={at`/clients/${client.clientId}/adopt`}
      class="small"
      label="Adopt"
      question="Vouch for this client?"
      effect="It will get your users' tokens with no page shown. First check its redirect URIs and keys, rotate its secret, and retire the old one."
    />
  );
  return (
    <Panel title="Some users are asked for consent" aside={visit.can('admin') && adopt}>
      <p class="muted">This client skips consent only for users whom each of these makers could manage.</p>
      <Tags of={client.consentLimitedBy} most={10} />
    </Panel>
  );
}
