import { isDeepStrictEqual } from 'node:util';
import { Injectable } from '@nestjs/common';
import type { Caller } from '#access';
import { ClientAdmin, clientPatch, type ClientView } from '#clients';
import { LIMITS, parseInput, Problem } from '#http';
import { PolicyAdmin } from '#policy';
import type { Application, Change } from './manifest.js';

export interface Step extends Change {
  run: () => Promise<unknown>;
}

type Wanted<Section extends 'clients' | 'roles' | 'policies'> = NonNullable<Application[Section]>[number];

/** The order in a list means nothing, and an empty one is the same as none. */
function comparable(value: unknown): unknown {
  if (!Array.isArray(value)) return value;
  return value.length > 0 ? value.map((item) => JSON.stringify(item)).sort() : undefined;
}

function difference(
  current: object | undefined,
  wanted: object,
  names = Object.keys({ ...current, ...wanted }),
): Change['fields'] {
  const fields = names.map((field) => ({
    field,
    from: (current as Record<string, unknown> | undefined)?.[field],
    to: (wanted as Record<string, unknown>)[field],
  }));
  return fields.filter(({ from, to }) => !isDeepStrictEqual(comparable(from), comparable(to)));
}

function step(
  kind: Change['kind'],
  name: string,
  current: object | undefined,
  fields: Change['fields'],
  run: Step['run'],
): Step[] {
  return current && fields.length === 0
    ? []
    : [{ kind, name, action: current ? 'update' : 'create', fields, run }];
}

function removal(kind: Change['kind'], name: string, run: Step['run']): Step {
  return { kind, name, action: 'delete', fields: [], run };
}

/** Works out the difference between a manifest and the server, and changes nothing. */
@Injectable()
export class Planner {
  constructor(
    private readonly clients: ClientAdmin,
    private readonly policy: PolicyAdmin,
  ) {}

  async plan({ clients, roles, policies, prune }: Application, caller: Caller): Promise<Step[]> {
    const steps = [
      ...(roles ? await this.planRoles(roles, prune, caller) : []),
      ...(policies ? await this.planPolicies(policies, prune, caller) : []),
    ];
    if (!clients) return steps;
    const existing = await this.allClients(caller);
    for (const client of clients) {
      steps.push(
        ...(await this.planClient(client, existing.get(client.clientId), caller).catch((error: unknown) => {
          throw error instanceof Problem
            ? new Problem(error.status, `Client ${client.clientId}: ${error.message}`, error.errors)
            : error;
        })),
      );
      existing.delete(client.clientId);
    }
    return prune
      ? [
          ...steps,
          ...[...existing.keys()].map((id) => removal('client', id, () => this.clients.delete(id, caller))),
        ]
      : steps;
  }

  private async planRoles(wanted: Wanted<'roles'>[], prune: boolean, caller: Caller): Promise<Step[]> {
    const { roles } = await this.policy.read();
    const steps = wanted.flatMap(({ role: name, ...fields }) => {
      const current = roles.find(({ role }) => role === name);
      const members = fields.members ?? current?.members ?? [];
      if (!current?.builtIn)
        return step(
          'role',
          name,
          current,
          difference(current, { ...fields, members }, [
            'description',
            'permissions',
            'scopes',
            'actions',
            'members',
          ]),
          () => this.policy.putRole(name, fields, caller),
        );
      if (difference({}, { ...fields, members: [] }).length > 0)
        throw new Problem(409, `Only the members of the built-in role ${name} can be set`);
      return step('role', name, current, difference(current, { members }, ['members']), () =>
        this.policy.setMembers(name, caller, () => members),
      );
    });
    const unlisted = roles.filter(
      ({ role, builtIn }) => prune && !builtIn && !wanted.some((each) => each.role === role),
    );
    return [
      ...steps,
      ...unlisted.map(({ role }) => removal('role', role, () => this.policy.deleteRole(role, caller))),
    ];
  }

  private async planPolicies(wanted: Wanted<'policies'>[], prune: boolean, caller: Caller): Promise<Step[]> {
    const { rules } = await this.policy.read();
    const steps = wanted.flatMap((rule) => {
      this.policy.checkRule(rule);
      const current = rules.find(({ id }) => id === rule.id);
      return step(
        'policy',
        rule.id,
        current,
        difference(current, rule).filter(({ field }) => field !== 'id'),
        () => this.policy.putRule(rule, caller, true),
      );
    });
    const unlisted = rules.filter(({ id }) => prune && !wanted.some((each) => each.id === id));
    return [
      ...steps,
      ...unlisted.map(({ id }) => removal('policy', id, () => this.policy.deleteRule(id, caller))),
    ];
  }

  private async planClient(
    { enabled, ...given }: Wanted<'clients'>,
    current: ClientView | undefined,
    caller: Caller,
  ): Promise<Step[]> {
    const { clientId, clientSecret, confidential = given.tokenEndpointAuthMethod !== 'none' } = given;
    this.clients.check({ ...given, confidential }, clientSecret);
    // A client that was disabled, perhaps after a theft, stays so unless the manifest says otherwise.
    const fields = difference(
      current,
      { ...given, enabled: enabled ?? current?.enabled },
      Object.keys(clientPatch.shape),
    );
    const secretField = { field: 'clientSecret', to: '(set)' };
    if (!current) {
      await this.clients.checkPower(caller, given);
      return step('client', clientId, current, clientSecret ? [...fields, secretField] : fields, async () => {
        const created = await this.clients.create(given, caller);
        if (enabled === false) await this.clients.update(clientId, { enabled }, caller);
        return created;
      });
    }
    if (confidential !== current.confidential)
      throw Problem.ofField('confidential', 'cannot be changed. Delete the client first', 409);
    if (fields.length > 0 || clientSecret)
      for (const client of [current, given]) await this.clients.checkPower(caller, client);
    const newSecret =
      clientSecret && !(await this.clients.hasSecret(clientId, clientSecret)) ? clientSecret : undefined;
    return step('client', clientId, current, newSecret ? [...fields, secretField] : fields, async () => {
      await this.clients.update(
        clientId,
        parseInput(clientPatch, Object.fromEntries(fields.map(({ field, to }) => [field, to ?? null]))),
        caller,
      );
      if (newSecret)
        await this.clients.rotateSecret(
          clientId,
          { clientSecret: newSecret, retireOldAfter: 86_400 },
          caller,
        );
    });
  }

  private async allClients(caller: Caller): Promise<Map<string, ClientView>> {
    const all = new Map<string, ClientView>();
    for (let cursor: string | undefined, more = true; more;) {
      const { items, nextCursor } = await this.clients.list({ limit: LIMITS.pageItems, cursor }, caller);
      for (const client of items) all.set(client.clientId, client);
      [cursor, more] = [items.at(-1)?.clientId, nextCursor !== null];
    }
    return all;
  }
}
