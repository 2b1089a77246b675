import { Injectable } from '@nestjs/common';
import { PluginHost, UnavailableError, type RunningPlugin } from '#platform';
import type { PasswordResult } from '#plugin-sdk';
import { admits, checkedUser, Subjects, type Subject } from './subjects.js';

export type SignIn = { subject: Subject } | { refused: string; subjectId?: string };

/** RFC 8176. */
export const BY_PASSWORD = ['pwd'];
export const BY_PASSWORD_AND_CODE = ['pwd', 'otp', 'mfa'];

/** Checks a username and password with each identity provider in turn. */
@Injectable()
export class Passwords {
  constructor(
    private readonly host: PluginHost,
    private readonly subjects: Subjects,
  ) {}

  async signIn(
    username: string,
    password: string,
    at: Date,
    client: { identityProviders?: string[] },
  ): Promise<SignIn> {
    const reasons: string[] = [];
    let subjectId: string | undefined;
    let outage: UnavailableError | undefined;
    for (const provider of this.host.with('password').filter((each) => admits(client, each))) {
      try {
        const result = await this.verify(provider, username, password);
        if ('user' in result) {
          const [subject] = await this.subjects.admit(provider, [result.user], at);
          return subject?.enabled
            ? { subject }
            : { refused: 'the user is disabled', subjectId: subject?.subjectId };
        }
        reasons.push(`${provider.name}: ${result.refused}`);
        if (result.userId) subjectId ??= this.subjects.idOf(provider, result.userId);
      } catch (error) {
        if (!(error instanceof UnavailableError)) throw error;
        outage ??= error;
      }
    }
    // The provider that is down may be the one that knows this user.
    if (outage) throw Object.assign(outage, { tellsWrongGuess: reasons.length > 0 });
    return { refused: reasons.join('; ') || 'no plugin checks passwords', subjectId };
  }

  /** Whether a password is not enough for this user. */
  async needsSecondFactor({ provider, user }: Subject): Promise<boolean> {
    return (
      provider.has('secondFactor') &&
      (await provider.call((plugin) => plugin.secondFactorOf(user.id))) !== undefined
    );
  }

  /** Why a code is refused, if it is. */
  async refuseCode({ provider, user }: Subject, code: string): Promise<string | undefined> {
    const result = await provider.call((plugin) => plugin.verifySecondFactor(user.id, code));
    return 'accepted' in result ? undefined : result.refused || 'refused';
  }

  /** As {@link refuseCode}, but a good code is left unspent if the plugin can do that. */
  async previewCode(subject: Subject, code: string): Promise<{ refused?: string; unspent?: boolean }> {
    const result = await subject.provider.call(async (plugin) =>
      plugin.previewSecondFactor?.(subject.user.id, code),
    );
    if (!result) return { refused: await this.refuseCode(subject, code) };
    return 'accepted' in result ? { unspent: true } : { refused: result.refused || 'refused' };
  }

  private verify(provider: RunningPlugin, username: string, password: string): Promise<PasswordResult> {
    return provider.call(async (plugin) => {
      const result = await plugin.verifyPassword(username, password);
      return 'refused' in result
        ? { refused: result.refused, userId: result.userId }
        : { user: checkedUser(result.user) };
    });
  }
}
