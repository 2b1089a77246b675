import { Injectable } from '@nestjs/common';
import { coalesce, Problem, Store, type Collection } from '#platform';
import { BUILT_IN_ROLES, type Rulebook } from './rulebook.js';

const ID = 'rulebook';
const MAX_AGE_MS = 1000;
const MAX_BYTES = 4 * 1024 * 1024;

/** The built-in roles are this release's. Only their members are taken from the store. */
function withBuiltIns({ roles, rules }: Rulebook = { roles: [], rules: [] }): Rulebook {
  const current = BUILT_IN_ROLES.map((role) => {
    const { members = [], formerMembers } = roles.find((each) => each.role === role.role) ?? {};
    return { ...role, members, formerMembers };
  });
  return { rules, roles: [...current, ...roles.filter(({ builtIn }) => !builtIn)] };
}

/** Reads and changes the stored rulebook. It is the same object for as long as it is unchanged. */
@Injectable()
export class RulebookStore {
  private readonly stored: Collection<Rulebook>;
  private seen = { book: withBuiltIns(), version: undefined as string | undefined, at: -Infinity };

  readonly read = coalesce(async () => {
    const at = performance.now();
    const found = await this.stored.get(ID);
    this.seen = {
      book: found?.version === this.seen.version ? this.seen.book : withBuiltIns(found?.value),
      version: found?.version,
      at,
    };
    return this.seen.book;
  });

  constructor(store: Store) {
    this.stored = store.collection('policies');
  }

  recent(): Rulebook | Promise<Rulebook> {
    return performance.now() - this.seen.at < MAX_AGE_MS ? this.seen.book : this.read();
  }

  async update(change: (book: Rulebook) => Promise<Rulebook>): Promise<Rulebook> {
    const changed = await this.stored.update(ID, async (stored) => {
      const next = await change(withBuiltIns(stored));
      if (JSON.stringify(next).length > MAX_BYTES)
        throw new Problem(409, `Roles and policies may take at most ${MAX_BYTES} bytes in all`);
      return next;
    });
    await this.read();
    return changed;
  }
}
