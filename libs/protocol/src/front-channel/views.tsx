import { Alert, Field, Form, type View } from '#platform';

/** OAuth 2.0 Form Post Response Mode. */
export function formPostView(target: string, fields: [string, string][]): View {
  const body = (
    <form method="post" action={target} data-submit>
      {fields.map(([name, value]) => (
        <input type="hidden" name={name} value={value} />
      ))}
      <p class="muted">If nothing happens, choose Continue.</p>
      <button class="primary full">Continue</button>
    </form>
  );
  return { title: 'Returning to the application', body, leavesSite: true };
}

export function userCodeView(typed?: string, error?: string): View {
  const body = (
    <>
      <p class="muted">Enter the code that your device shows.</p>
      <Alert>{error}</Alert>
      <Form action="/device">
        <Field
          label="Code"
          name="user_code"
          class="code"
          value={typed}
          placeholder="XXXX-XXXX"
          autocomplete="off"
          autocapitalize="characters"
          required
          autofocus
        />
        <button class="primary full">Continue</button>
      </Form>
    </>
  );
  return { title: 'Connect a device', body, status: error ? 400 : 200 };
}

export function signOutView(query: string): View {
  const body = (
    <>
      <p class="muted">This also signs you out of the applications that you used in this browser.</p>
      <Form action={`/logout/confirm?${query}`}>
        <button class="primary full" autofocus>
          Sign out
        </button>
      </Form>
    </>
  );
  return { title: 'Sign out?', body, leavesSite: true };
}
