import { ApolloProvider } from '@apollo/client/react';
import { useMemo, useState, type ReactElement } from 'react';
import { createRoot } from 'react-dom/client';
import { clientFor } from './client.js';
import { Shell } from './shell.js';
import { SignIn } from './sign-in.js';

/** The token is in `sessionStorage`: it outlasts a reload, and ends with the tab. */
const KEY = `rowhouse:${location.pathname.replace(/\/$/, '')}:token`;

function Console(): ReactElement {
  const [{ token, notice }, setSession] = useState({
    token: sessionStorage.getItem(KEY),
    notice: '',
  });
  const client = useMemo(
    () => token && clientFor(token, () => signOut('The token is no longer accepted.')),
    [token],
  );

  function signIn(accepted: string): void {
    sessionStorage.setItem(KEY, accepted);
    setSession({ token: accepted, notice: '' });
  }

  function signOut(reason: string): void {
    sessionStorage.removeItem(KEY);
    setSession({ token: null, notice: reason });
  }

  if (!client) return <SignIn notice={notice} onAccepted={signIn} />;
  return (
    <ApolloProvider client={client}>
      <Shell onSignOut={() => signOut('')} />
    </ApolloProvider>
  );
}

const root = document.getElementById('console');
if (root) createRoot(root).render(<Console />);
