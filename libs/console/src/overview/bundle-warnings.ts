import type { Usage } from '#trust';
import { span, withQuery, type Visit } from '../shell/index.js';
import type { Warning } from './warning.js';

type Share = Usage['nearlyFull'][number];

export function sizeOf(bytes: number): string {
  return bytes < 1e6 ? `${Math.ceil(bytes / 1e3)} kB` : `${(bytes / 1e6).toFixed(1).replace(/\.0$/, '')} MB`;
}

function tokensOf(category: string, id = ''): string | undefined {
  return category === 'subject' || category === 'client'
    ? withQuery('/tokens', { [`${category}Id`]: id })
    : undefined;
}

function ofShare({ of, id, bytes, limitBytes }: Share): Warning {
  const size = `${sizeOf(bytes)} of ${sizeOf(limitBytes)}`;
  if (of === 'unknown ids')
    return {
      what: `Revoked ids that the server does not know take ${size} in the bundle.`,
      advice: 'Once that is full, only an admin can revoke another. The audit trail says who revokes them.',
    };
  return {
    what:
      id === undefined
        ? `The bundle’s entries need ${size}.`
        : `The ${of} ${id} needs ${size} in the bundle.`,
    advice:
      'Past its share, notes are left out, and then services refuse some good tokens too. Find out what revokes so much.',
    to: tokensOf(of, id),
  };
}

function ofFold({ category, revocationId, expiresAt }: Usage['folds'][number]): Warning {
  const left = span(Math.max(0, Date.parse(expiresAt) - Date.now()));
  return {
    what: `The ${category} ${revocationId} has outgrown its share of the bundle.`,
    advice: `Services refuse all its earlier access tokens. New ones work. The last revoked one expires in ${left}.`,
    to: tokensOf(category, revocationId),
  };
}

export async function bundleWarnings(visit: Visit): Promise<Warning[]> {
  const { nearlyFull, folds } = await visit.call<Usage>('GET', '/internal/revocations/usage');
  return [...nearlyFull.map(ofShare), ...folds.map(ofFold)];
}
