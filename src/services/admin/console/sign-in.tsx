import { useEffect, type ReactElement } from 'react';
import { clientFor } from './client.js';
import { CheckTokenDocument } from './generated/admin.js';
import { Field, useForm } from './parts/form.js';
import { Problem } from './parts/states.js';

export function SignIn(props: {
  notice: string;
  onAccepted: (token: string) => void;
}): ReactElement {
  const { busy, problem, onSubmit } = useForm(async (value) => {
    const token = value('token');
    // The browser would refuse to send it in a header.
    if (!/^[!-~]+$/.test(token)) throw new Error('A token is ASCII, without spaces.');
    await clientFor(token).query({ query: CheckTokenDocument });
    props.onAccepted(token);
  });
  useEffect(() => void (document.title = 'Rowhouse console'), []);

  return (
    <main className="sign-in">
      <form className="card" method="post" onSubmit={onSubmit}>
        <h1 className="brand">
          <img src="?file=icon.svg" alt="" /> Rowhouse console
        </h1>
        <Field
          label="Operator's token"
          name="token"
          type="password"
          hint="ROWHOUSE_ADMIN_TOKEN, or in development the file .rowhouse/admin-token. This tab keeps it until you sign out or close it."
          required
          autoFocus
        />
        <Problem text={problem ?? props.notice} />
        <button className="main" aria-disabled={busy}>
          {busy ? 'Signing in…' : 'Sign in'}
        </button>
      </form>
    </main>
  );
}
