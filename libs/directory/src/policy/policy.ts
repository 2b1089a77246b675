import { setImmediate as yieldToRequests } from 'node:timers/promises';
import { Inject, Injectable, type OnModuleInit } from '@nestjs/common';
import { z } from 'zod';
import {
  CONFIG,
  ConfigError,
  PluginHost,
  UnavailableError,
  type Config,
  type RunningPlugin,
} from '#platform';
import type { Decision, PolicySubject, Question } from '#plugin-sdk';
import { casbinDecider } from './casbin.js';
import { formerRolesOf } from './departure.js';
import { carries, decideByRoles, isAboutAdmin, rolesOf, singlesOut, type Rulebook } from './rulebook.js';
import { RulebookStore } from './rulebook-store.js';

const MAX_REMEMBERED = 10_000;
const QUESTIONS_AT_ONCE = 25;

/** A plugin may be plain JavaScript, where `'false'` would count as a yes. */
const decision = z.object({
  allowed: z.boolean(),
  reasons: z.array(z.string()).default([]),
  undecided: z.boolean().optional(),
  risk: z.enum(['low', 'medium', 'high']).optional(),
});

/** Answers whether someone may do something, by the configured provider. */
@Injectable()
export class Policy implements OnModuleInit {
  readonly provider: string;
  readonly isPlugin: boolean;
  private plugin?: RunningPlugin;
  private readonly compiled = new WeakMap<
    Rulebook,
    { decider: ReturnType<typeof casbinDecider>; answers: Map<string, Decision> }
  >();

  constructor(
    @Inject(CONFIG) config: Config,
    private readonly rulebookStore: RulebookStore,
    private readonly host: PluginHost,
  ) {
    this.provider = config.authorization.provider;
    this.isPlugin = this.provider !== 'simple' && this.provider !== 'casbin';
  }

  async onModuleInit(): Promise<void> {
    if (!this.isPlugin) return;
    await this.host.started();
    this.plugin = this.host.with('authorization').find(({ name }) => name === this.provider);
    if (!this.plugin)
      throw new ConfigError(
        'authorization.provider must be simple, casbin, or a plugin with the capability authorization',
      );
  }

  async rolesOf(subject: Pick<PolicySubject, 'id' | 'roles'>): Promise<string[]> {
    return rolesOf(await this.rulebookStore.recent(), subject);
  }

  async withRoles(subject: PolicySubject): Promise<PolicySubject> {
    return { ...subject, roles: await this.rolesOf(subject) };
  }

  /** Whether a role or a rule picks out this scope, by its name or by a pattern narrower than `*`. */
  async singlesOut(scope: string): Promise<boolean> {
    return singlesOut(await this.rulebookStore.recent(), scope);
  }

  async decide(asked: Question): Promise<Decision> {
    const { permissions } = asked.subject;
    if (permissions && isAboutAdmin(asked) && !carries(permissions, asked))
      return { allowed: false, reasons: ['the credential does not carry it'] };
    const book = await this.rulebookStore.recent();
    const { subject } = asked;
    const [answer, former] = [await this.ask(book, asked), formerRolesOf(book, subject.id)];
    if (!answer.allowed || former.length === 0) return answer;
    // Deleting a client and making it again must not be a way out of a role that denies it something.
    const asMember = await this.ask(book, {
      ...asked,
      subject: { ...subject, roles: [...subject.roles, ...former] },
    });
    return asMember.allowed ? answer : asMember;
  }

  /** Those of the requests that the subject is allowed. A policy that cannot tell is an outage. */
  async allowedOf<T extends Omit<Question, 'subject'>>(subject: PolicySubject, requests: T[]): Promise<T[]> {
    const allowed: T[] = [];
    for (let start = 0; start < requests.length; start += QUESTIONS_AT_ONCE) {
      if (start > 0) await yieldToRequests();
      const some = requests.slice(start, start + QUESTIONS_AT_ONCE);
      const decisions = await Promise.all(some.map((request) => this.decide({ subject, ...request })));
      const open = decisions.find(({ undecided }) => undecided);
      if (open) throw new UnavailableError(`The policy cannot be asked: ${open.reasons.join('; ')}`);
      allowed.push(...some.filter((_, index) => decisions[index]?.allowed));
    }
    return allowed;
  }

  private async ask(book: Rulebook, asked: Question): Promise<Decision> {
    const question = { ...asked, subject: { ...asked.subject, roles: rolesOf(book, asked.subject) } };
    if (this.plugin)
      return this.plugin.call(async (plugin) =>
        decision.parse(await plugin.decide(structuredClone(question))),
      );
    return this.provider === 'casbin' ? this.askCasbin(book, question) : decideByRoles(book, question);
  }

  private async askCasbin(book: Rulebook, question: Question): Promise<Decision> {
    let compiled = this.compiled.get(book);
    if (!compiled) this.compiled.set(book, (compiled = { decider: casbinDecider(book), answers: new Map() }));
    const [{ answers, decider }, key] = [compiled, JSON.stringify(question)];
    const answer = answers.get(key) ?? (await decider)(question);
    if (answers.size >= MAX_REMEMBERED) answers.clear();
    if (key.length < 2000) answers.set(key, answer);
    return answer;
  }
}
