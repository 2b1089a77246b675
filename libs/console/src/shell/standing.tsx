// Disabling, enabling and deleting, which are alike for clients and users.
import type { VNode } from 'preact';
import { doing } from './editor.js';
import { Act, Badge, Confirm } from './parts.js';
import { at, type Screens, type Visit } from './visit.js';

export function Standing({ enabled }: { enabled: boolean }): VNode {
  return <Badge of={enabled ? 'enabled' : 'disabled'} />;
}

export function StandingActions({
  path,
  name,
  enabled,
}: {
  path: string;
  name: string;
  enabled: boolean;
}): VNode {
  return (
    <>
      {enabled ? (
        <Confirm
          to={`${path}/disable`}
          label="Disable"
          question={`Disable ${name}?`}
          effect="All its tokens are revoked. Enabling it again brings none of them back."
        />
      ) : (
        <Act to={`${path}/enable`}>Enable</Act>
      )}
      <Confirm
        to={`${path}/delete`}
        label="Delete"
        question={`Delete ${name}?`}
        effect="All its tokens are revoked. This cannot be undone."
      />
    </>
  );
}

export function standingScreens(section: 'clients' | 'users'): Screens {
  const own = (visit: Visit): string => at`/${section}/${visit.param()}`;
  const stored = (visit: Visit): string => `/internal${own(visit)}`;
  return {
    [`POST /${section}/:id/disable`]: doing(
      'PATCH',
      stored,
      (visit) => `${own(visit)}?done=disabled`,
      () => ({ enabled: false }),
    ),
    [`POST /${section}/:id/enable`]: doing(
      'PATCH',
      stored,
      (visit) => `${own(visit)}?done=enabled`,
      () => ({ enabled: true }),
    ),
    [`POST /${section}/:id/delete`]: doing('DELETE', stored, () => `/${section}?done=deleted`),
  };
}
