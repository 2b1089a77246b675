import { randomInt, timingSafeEqual } from 'node:crypto';
import type { PluginContext, SecondFactorCapability, StateCollection, User } from 'authority/plugin-sdk';
import { Secret, TOTP } from 'otpauth';
import { Lockout } from './lockout.js';
import type { Settings } from './settings.js';

interface Enrolment {
  sealedSecret: string;
  /** The last 30-second step whose code was taken. No code of that step or an earlier one is taken again. */
  lastStep: number;
  recoveryDigests: string[];
}

const STEP_MS = 30_000;
const PENDING_MS = 15 * 60_000;
const RECOVERY_CODES = 10;
const RECOVERY_LETTERS = 'abcdefghjkmnpqrstuvwxyz23456789';

function plain(code: string): string {
  return code
    .normalize('NFKC')
    .toLowerCase()
    .replace(/[^a-z\d]/g, '');
}

function newRecoveryCode(): string {
  const group = (): string =>
    Array.from({ length: 5 }, () => RECOVERY_LETTERS.charAt(randomInt(RECOVERY_LETTERS.length))).join('');
  return `${group()}-${group()}`;
}

/** TOTP (RFC 6238) as every authenticator app does it: SHA-1, six digits, 30 s, and one step either way. */
export class Authenticators implements SecondFactorCapability {
  /** Apart from that of passwords, which a right password clears. */
  protected readonly codeLockout: Lockout;
  private readonly enrolments: StateCollection<Enrolment>;
  protected readonly pending: StateCollection<{ sealedSecret: string; sessionId: string }>;

  constructor(protected readonly context: PluginContext<Settings>) {
    this.codeLockout = new Lockout(context, 'code-failures');
    this.enrolments = context.state('authenticators');
    this.pending = context.state('enrolling');
  }

  async secondFactorOf(userId: string): Promise<{ recoveryCodesLeft: number } | undefined> {
    const enrolment = await this.enrolments.get(userId);
    return enrolment && { recoveryCodesLeft: enrolment.value.recoveryDigests.length };
  }

  async verifySecondFactor(userId: string, code: string): Promise<{ accepted: true } | { refused: string }> {
    for (;;) {
      const result = await this.attempt(userId, code);
      if ('refused' in result) return result;
      if (await this.enrolments.replace(userId, result.version, result.after)) return { accepted: true };
    }
  }

  async previewSecondFactor(userId: string, code: string): Promise<{ accepted: true } | { refused: string }> {
    const result = await this.attempt(userId, code);
    return 'refused' in result ? result : { accepted: true };
  }

  async beginEnrolment(
    { id, username }: User,
    { siteName, sessionId }: { siteName: string; sessionId: string },
  ): Promise<{ uri: string; secret: string }> {
    let stored = await this.pending.get(id);
    while (stored?.value.sessionId !== sessionId) {
      if (stored) await this.pending.delete(id, stored.version);
      const sealedSecret = this.context.seal(new Secret({ size: 20 }).base32, id);
      await this.pending.insert(id, { sealedSecret, sessionId }, new Date(Date.now() + PENDING_MS));
      stored = await this.pending.get(id);
    }
    const secret = this.context.unseal(stored.value.sealedSecret, id);
    return { secret, uri: new TOTP({ secret, issuer: siteName, label: username }).toString() };
  }

  async confirmEnrolment(userId: string, code: string): Promise<string[] | undefined> {
    const sealedSecret = (await this.pending.get(userId))?.value.sealedSecret;
    const lastStep = sealedSecret ? this.stepOf(userId, sealedSecret, plain(code)) : undefined;
    if (!sealedSecret || lastStep === undefined) return undefined;
    const codes = Array.from({ length: RECOVERY_CODES }, newRecoveryCode);
    const recoveryDigests = codes.map((each) => this.context.digest(userId + plain(each)));
    const isFirst = await this.enrolments.insert(userId, { sealedSecret, lastStep, recoveryDigests });
    await this.pending.delete(userId);
    return isFirst ? codes : undefined;
  }

  async resetSecondFactor(userId: string): Promise<void> {
    await Promise.all([
      this.enrolments.delete(userId),
      this.pending.delete(userId),
      this.codeLockout.lift(userId),
    ]);
  }

  /** Counts a guess, and answers the write that would use a good code up. */
  private async attempt(
    userId: string,
    code: string,
  ): Promise<{ version: string; after: Enrolment } | { refused: string }> {
    const stored = await this.enrolments.get(userId);
    if (!stored) return { refused: 'not enrolled' };
    const after = this.spend(userId, stored.value, plain(code));
    if (await this.codeLockout.isLockedAfter(userId, after !== undefined))
      return { refused: 'too many wrong codes' };
    return after ? { version: stored.version, after } : { refused: 'wrong or used code' };
  }

  /** The enrolment as it is once the code is used up. Nothing, if the code is not good. */
  private spend(userId: string, enrolment: Enrolment, code: string): Enrolment | undefined {
    const step = this.stepOf(userId, enrolment.sealedSecret, code);
    if (step !== undefined) return step > enrolment.lastStep ? { ...enrolment, lastStep: step } : undefined;
    const digest = Buffer.from(this.context.digest(userId + code));
    const recoveryDigests = enrolment.recoveryDigests.filter(
      (each) => !timingSafeEqual(Buffer.from(each), digest),
    );
    return recoveryDigests.length < enrolment.recoveryDigests.length
      ? { ...enrolment, recoveryDigests }
      : undefined;
  }

  private stepOf(userId: string, sealedSecret: string, token: string): number | undefined {
    const timestamp = Date.now();
    const delta = new TOTP({ secret: this.context.unseal(sealedSecret, userId) }).validate({
      token,
      timestamp,
      window: 1,
    });
    return delta === null ? undefined : Math.floor(timestamp / STEP_MS) + delta;
  }
}
