import type * as Binding from 'pkcs11js';
import type { Settings } from './settings.js';

export interface Session {
  /** The constants of the standard. */
  p11: typeof Binding;
  module: Binding.PKCS11;
  handle: Buffer;
}

async function loadBinding(): Promise<typeof Binding> {
  try {
    return (await import('pkcs11js')).default;
  } catch {
    throw new Error(
      "the optional package pkcs11js is not built. Install a C++ compiler, make, Python and Node's headers, then install Authority again",
    );
  }
}

function isResult(error: unknown, name: string): boolean {
  return error instanceof Error && error.message.includes(name);
}

/** One logged-in session with a token. It does one thing at a time, and is opened afresh after a failure. */
export class Token {
  private session?: Session;
  private queue: Promise<unknown> = Promise.resolve();
  private pinRefusal?: Error;

  static async open(settings: Settings): Promise<Token> {
    const p11 = await loadBinding();
    const module = new p11.PKCS11();
    module.load(settings.library);
    try {
      module.C_Initialize({ flags: p11.CKF_OS_LOCKING_OK });
    } catch (error) {
      // Another plugin uses the same library, for another token.
      if (!isResult(error, 'CKR_CRYPTOKI_ALREADY_INITIALIZED')) throw error;
    }
    const token = new Token(p11, module, settings);
    await token.use(() => undefined);
    return token;
  }

  private constructor(
    private readonly p11: typeof Binding,
    private readonly module: Binding.PKCS11,
    private readonly settings: Settings,
  ) {}

  use<T>(work: (session: Session) => T | Promise<T>): Promise<T> {
    const done = this.queue.then(async () => {
      try {
        return await work((this.session ??= this.logIn()));
      } catch (error) {
        if (error instanceof this.p11.NativeError) this.closeSession();
        throw error;
      }
    });
    this.queue = done.catch(() => undefined);
    return done;
  }

  async close(): Promise<void> {
    await this.queue;
    this.closeSession();
  }

  private logIn(): Session {
    // Trying a wrong PIN again and again would lock the token.
    if (this.pinRefusal) throw this.pinRefusal;
    const { p11, module, settings } = this;
    const slot = module
      .C_GetSlotList(true)
      .find((each) => module.C_GetTokenInfo(each).label.trim() === settings.tokenLabel);
    if (!slot) throw new Error(`no token has the label ${settings.tokenLabel}`);
    const handle = module.C_OpenSession(slot, p11.CKF_SERIAL_SESSION | p11.CKF_RW_SESSION);
    try {
      module.C_Login(handle, p11.CKU_USER, settings.pin);
    } catch (error) {
      if (isResult(error, 'CKR_USER_ALREADY_LOGGED_IN')) return { p11, module, handle };
      module.C_CloseSession(handle);
      if (isResult(error, 'CKR_PIN_'))
        this.pinRefusal = new Error(`the token refuses the PIN (${(error as Error).message})`);
      throw this.pinRefusal ?? error;
    }
    return { p11, module, handle };
  }

  private closeSession(): void {
    const { session } = this;
    this.session = undefined;
    try {
      if (session) this.module.C_CloseSession(session.handle);
    } catch {
      // It went with the failure.
    }
  }
}
