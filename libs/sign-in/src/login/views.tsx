import type { VNode } from 'preact';
import { Alert, Field, Form, type RunningPlugin, type View } from '#platform';
import type { SignedIn, Step } from './login-flows.js';

const SCOPE_MEANINGS = new Map([
  ['openid', 'Know who you are'],
  ['profile', 'See your name and profile'],
  ['email', 'See your e-mail address'],
  ['phone', 'See your phone number'],
  ['address', 'See your postal address'],
  ['offline_access', 'Keep this access while you are away'],
]);

interface Ways {
  password: boolean;
  upstreams: RunningPlugin[];
}

function nameOf({ client }: Step): string | undefined {
  return client && (client.displayName ?? client.clientId);
}

function Action({ step, action, children }: { step: Step; action: string; children: string }): VNode {
  return (
    <Form action={`/sign-in/${step.flow.id}/${action}`} class="footer">
      <button class="link">{children}</button>
    </Form>
  );
}

export function StepUpReason({ step, user }: { step: Step; user: SignedIn }): VNode {
  return (
    <p class="muted">
      You are signed in as <strong>{user.subject.user.username}</strong>, but {nameOf(step)} needs two-step
      verification.
    </p>
  );
}

/** For a user who cannot step up, or does not want to. */
export function WaysOut({ step }: { step: Step }): VNode {
  return (
    <>
      <Action step={step} action="switch">
        Use another account
      </Action>
      <Action step={step} action="cancel">
        {step.flow.demand.userCode ? 'Cancel' : 'Back to the application'}
      </Action>
    </>
  );
}

export function CodeField({ label }: { label: string }): VNode {
  return <Field label={label} name="code" class="code" autocomplete="one-time-code" required autofocus />;
}

export function signInView(
  step: Step,
  { password, upstreams }: Ways,
  error?: string,
  typed = step.steppingUp?.subject.user.username ?? step.flow.demand.loginHint,
): View {
  const body = (
    <>
      {step.steppingUp ? (
        <p class="muted">{nameOf(step)} needs two-step verification. To set it up, first sign in again.</p>
      ) : (
        <p class="muted">{step.client ? `to continue to ${nameOf(step) ?? ''}` : 'to continue'}</p>
      )}
      <Alert>
        {error ??
          (password || upstreams.length > 0
            ? undefined
            : 'No way to sign in is set up for this application.')}
      </Alert>
      {password && (
        <Form action={`/sign-in/${step.flow.id}`}>
          <Field
            label="Username"
            name="username"
            autocomplete="username"
            value={typed}
            required
            autofocus={!typed}
          />
          <Field
            label="Password"
            name="password"
            type="password"
            autocomplete="current-password"
            required
            autofocus={Boolean(typed)}
          />
          <button class="primary full">Sign in</button>
        </Form>
      )}
      {password && upstreams.length > 0 && <p class="divider">or</p>}
      {upstreams.length > 0 && (
        <Form action={`/sign-in/${step.flow.id}/upstream`} class="stack">
          {upstreams.map(({ name, label }) => (
            <button name="provider" value={name}>{`Continue with ${label}`}</button>
          ))}
        </Form>
      )}
      {step.client && (
        <Action step={step} action="cancel">
          Cancel
        </Action>
      )}
    </>
  );
  return { title: 'Sign in', body, leavesSite: true, status: error ? 400 : 200 };
}

export function secondFactorView(step: Step, error?: string): View {
  const signedIn = step.flow.halfWay ? undefined : step.steppingUp;
  const body = (
    <>
      {signedIn && <StepUpReason step={step} user={signedIn} />}
      <p class="muted">Enter the code from your authenticator app, or one of your recovery codes.</p>
      <Alert>{error}</Alert>
      <Form action={`/sign-in/${step.flow.id}/code`}>
        <CodeField label="Code" />
        <button class="primary full">Verify</button>
      </Form>
      {signedIn ? (
        <WaysOut step={step} />
      ) : (
        <Action step={step} action="switch">
          Use another account
        </Action>
      )}
    </>
  );
  return { title: 'Two-step verification', body, leavesSite: true, status: error ? 400 : 200 };
}

export function noSecondFactorView(step: Step, user: SignedIn): View {
  const { provider } = user.subject;
  const body = (
    <>
      <StepUpReason step={step} user={user} />
      <Alert kind="warning">
        {provider.has('federation')
          ? `${provider.label} did not report a second step when you signed in, and you cannot set one up here.`
          : `Your account is managed by ${provider.label}, so you cannot set it up here.`}
      </Alert>
      <WaysOut step={step} />
    </>
  );
  return { title: 'Two-step verification is needed', body, leavesSite: true, status: 403 };
}

/** Links only. The client's `logoUri` is not shown, since loading it would tell another site who visits this page. */
function ClientDocuments({ client }: Step): VNode | null {
  const links = [
    ['privacy policy', client?.policyUri],
    ['terms of service', client?.tosUri],
  ].filter(([, uri]) => uri);
  return links.length === 0 ? null : (
    <p class="muted">
      Read its{' '}
      {links.map(([name, uri], index) => (
        <>
          {index > 0 && ' and '}
          <a href={uri} target="_blank" rel="noopener noreferrer">
            {name}
          </a>
        </>
      ))}
      .
    </p>
  );
}

export function consentView(step: Step, { subject, session }: SignedIn): View {
  const { scope, audience, userCode } = step.flow.demand;
  const services = audience.filter((each) => !URL.canParse(each) || step.client?.audiences.includes(each));
  const body = (
    <>
      <p class="muted">
        You are signed in as <strong>{subject.user.username}</strong>.
      </p>
      {userCode && (
        <>
          <p class="user-code">{userCode}</p>
          <Alert kind="warning">
            Allow this only if you began it yourself, and your device shows this code.
          </Alert>
        </>
      )}
      <h2>It will be able to</h2>
      <ul class="rows">
        {scope.map((each) => (
          <li>
            {SCOPE_MEANINGS.get(each) ?? (
              <span>
                Use the permission <code>{each}</code>
              </span>
            )}
          </li>
        ))}
        {(services.length > 0 || scope.length === 0) && (
          <li>{`Act in your name${services.length > 0 ? ` at ${services.join(', ')}` : ''}`}</li>
        )}
      </ul>
      <ClientDocuments {...step} />
      <Form action={`/sign-in/${step.flow.id}/consent`} class="choices">
        <input type="hidden" name="session" value={session.sessionId} />
        <button name="decision" value="deny">
          Deny
        </button>
        <button name="decision" value="allow" class="primary">
          Allow
        </button>
      </Form>
      <Action step={step} action="switch">
        Use another account
      </Action>
    </>
  );
  return {
    title: `Allow ${nameOf(step) ?? ''}${userCode ? ' on your device' : ''}?`,
    body,
    leavesSite: true,
  };
}
