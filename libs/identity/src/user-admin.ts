import { Injectable } from '@nestjs/common';
import { Problem, toList, type List } from '#http';
import { PluginHost, type RunningPlugin } from '#plugin-host';
import { Revocations, type Requester } from '#revocation';
import { checkedUser, Subjects, subjectTarget, type Subject } from './subjects.js';
import type { NewUserBody, UserPatch, UserQuery, UserView } from './user-schemas.js';

function toView({ subjectId, provider, user, enabled }: Subject): UserView {
  const { username, email, displayName, roles = [], attributes = {}, tenant } = user;
  return {
    subjectId,
    provider: provider.name,
    username,
    email,
    displayName,
    roles,
    attributes,
    tenant,
    enabled,
  };
}

function present(subject: Subject | undefined): Subject {
  if (!subject) throw new Problem(404, 'There is no user with this subjectId');
  return subject;
}

function provisioning(provider: RunningPlugin): RunningPlugin {
  if (provider.has('userProvisioning')) return provider;
  throw new Problem(
    409,
    `Plugin ${provider.name} does not provision users: this one can only be enabled or disabled`,
  );
}

@Injectable()
export class UserAdmin {
  constructor(
    private readonly host: PluginHost,
    private readonly subjects: Subjects,
    private readonly revocations: Revocations,
  ) {}

  async create({ provider: name, ...fields }: NewUserBody): Promise<UserView> {
    const provider = this.providerNamed(name);
    const user = await provider.call(async (plugin) => checkedUser(await plugin.createUser(fields)));
    const [subject] = await this.subjects.admit(provider, [user], new Date());
    return toView(present(subject));
  }

  async list({ provider: name, search, limit, cursor }: UserQuery): Promise<List<UserView>> {
    const provider = this.providerNamed(name);
    const { items, next } = await provider.call(async (plugin) => {
      const page = await plugin.listUsers({ limit, after: cursor }, search);
      return { ...page, items: page.items.map(checkedUser) };
    });
    return toList({ items: (await this.subjects.admit(provider, items, new Date())).map(toView), next });
  }

  async get(subjectId: string): Promise<UserView> {
    return toView(await this.find(subjectId));
  }

  async update(
    subjectId: string,
    { enabled, resetSecondFactor, ...changes }: UserPatch,
    requester: Requester,
  ): Promise<UserView> {
    const target = subjectTarget(subjectId);
    // Before the plugin is asked anything: one that is down must not keep an operator from ending a user's tokens.
    if (enabled === false && (await this.subjects.isKnown(subjectId)))
      await this.revocations.bar(target, {
        ...requester,
        reason: 'lifecycle',
        description: 'The user was disabled',
      });
    const { provider, user } = await this.find(subjectId);
    if (Object.keys(changes).length > 0)
      await provisioning(provider).call((plugin) => plugin.updateUser(user.id, changes));
    if (resetSecondFactor && provider.has('secondFactor'))
      await provider.call((plugin) => plugin.resetSecondFactor(user.id));
    if (changes.password !== undefined) {
      await this.revocations.endTokens(target, {
        ...requester,
        reason: 'rotation',
        description: 'The password was changed',
      });
    }
    if (enabled) await this.revocations.reinstate(target, requester);
    return this.get(subjectId);
  }

  async delete(subjectId: string, requester: Requester): Promise<void> {
    const { provider, user } = await this.find(subjectId);
    provisioning(provider);
    // First, so that a failure part-way leaves a disabled user, not a deleted one with live tokens.
    await this.revocations.bar(subjectTarget(subjectId), {
      ...requester,
      reason: 'lifecycle',
      description: 'The user was deleted',
    });
    await provider.call((plugin) => plugin.deleteUser(user.id));
    await this.subjects.forget(subjectId);
  }

  private async find(subjectId: string): Promise<Subject> {
    return present(await this.subjects.find(subjectId, new Date()));
  }

  private providerNamed(name: string | undefined): RunningPlugin {
    const providers = this.host.with('userProvisioning');
    const provider = providers.find((each) => each.name === (name ?? each.name));
    if (provider) return provider;
    const names = providers.map((each) => each.name).join(', ');
    throw Problem.ofField(
      'provider',
      `must be a plugin that provisions users: ${names || 'none is enabled'}`,
    );
  }
}
