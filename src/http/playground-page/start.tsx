// GraphiQL under a bar that picks the tenant, signs in to the demo and fires a subscription.
import { GraphiQL } from 'graphiql';
import { useEffect, useMemo, useState, type ReactElement } from 'react';
import { createRoot } from 'react-dom/client';
import type { Setup } from '../playground-setup.js';
import { post, subscribe, subscribedField } from './requests.js';
import type { Fetcher, Listening } from './requests.js';
import { Session, type Choice } from './session.js';
import { shelfOf } from './storage.js';

const setup = JSON.parse(document.getElementById('setup')?.textContent ?? '') as Setup;
const session = new Session(setup);
const shelf = shelfOf(`${setup.service}:${setup.path}`);
const OPERATOR = JSON.stringify({ authorization: "Bearer <the operator's token>" }, null, 2);
const headers = setup.tenants ? undefined : OPERATOR;
const tabs = setup.examples.map((query) => ({ query, headers }));

function Playground(): ReactElement {
  const [choice, setChoice] = useState(lastChoice);
  const [listening, setListening] = useState<Listening | null>(null);
  const [problem, setProblem] = useState('');
  const fetcher = useMemo(() => fetcherFor(choice, setListening), [choice]);
  const isDemo = session.isDemo(choice.tenant);
  const trigger = isDemo && listening ? setup.triggers[listening.field] : undefined;

  useEffect(() => {
    shelf.setItem('tenant', choice.tenant);
    shelf.setItem('signed-in', String(choice.signedIn));
    session.headers(choice).catch((error: Error) => {
      setProblem(error.message);
      setChoice((now) => (now === choice ? { ...choice, signedIn: false } : now));
    });
  }, [choice]);

  function choose(change: Partial<Choice>): void {
    // It would go on as the tenant and the user that it began with.
    listening?.stop();
    if (change.signedIn === false) session.signOut();
    setProblem('');
    setChoice({ ...choice, ...change });
  }

  async function fire(query: string): Promise<void> {
    const own = await session.headers({ ...choice, signedIn: true });
    const { errors } = await post(setup.path, { query }, own);
    setProblem(errors?.[0]?.message ?? '');
  }

  return (
    <>
      <header className="graphiql-container bar">
        <strong>{setup.service}</strong>
        <TenantPicker value={choice.tenant} onChange={(tenant) => choose({ tenant })} />
        {isDemo && choice.signedIn && <span>Signed in as {setup.signIn?.user}</span>}
        {isDemo && (
          <button
            className={choice.signedIn ? '' : 'main'}
            onClick={() => choose({ signedIn: !choice.signedIn })}
          >
            {choice.signedIn ? 'Sign out' : `Sign in as ${setup.signIn?.user}`}
          </button>
        )}
        <span role="alert">{problem}</span>
        <span role="status">
          {listening && `Listening: ${listening.events} event${listening.events === 1 ? '' : 's'}`}
        </span>
        {trigger && (
          <button
            className="main"
            onClick={() => void fire(trigger.mutation).catch((e: Error) => setProblem(e.message))}
          >
            {trigger.label}
          </button>
        )}
      </header>
      <GraphiQL
        fetcher={fetcher}
        defaultTabs={tabs}
        defaultHeaders={headers}
        defaultEditorToolsVisibility={setup.examples.length > 1 ? false : 'headers'}
        storage={shelf}
        // False takes the choice out of the settings, so the operator's token is never stored.
        shouldPersistHeaders={setup.tenants ? undefined : false}
      />
    </>
  );
}

function TenantPicker(props: {
  value: string;
  onChange: (tenant: string) => void;
}): ReactElement | null {
  if (!setup.tenants) return null;
  const { slugs, more } = setup.tenants;
  if (slugs.length === 0) return <span>There is no tenant. Run: rowhouse tenant create acme</span>;
  return (
    <>
      <label htmlFor="tenant">Tenant</label>
      <select id="tenant" value={props.value} onChange={(e) => props.onChange(e.target.value)}>
        {slugs.map((slug) => (
          <option key={slug}>{slug}</option>
        ))}
        {more > 0 && <option disabled>{more} more: set "x-tenant" under Headers</option>}
      </select>
    </>
  );
}

function lastChoice(): Choice {
  const slugs = setup.tenants?.slugs ?? [];
  return {
    tenant: slugs.find((slug) => slug === shelf.getItem('tenant')) ?? slugs[0] ?? '',
    signedIn: shelf.getItem('signed-in') === 'true',
  };
}

function fetcherFor(choice: Choice, onListening: (now: Listening | null) => void): Fetcher {
  return async (request, options) => {
    const own = await session.headers(choice, options?.headers);
    const field = subscribedField(options?.documentAST, request.operationName);
    const start = (observer: Parameters<typeof subscribe>[3]): ReturnType<typeof subscribe> =>
      subscribe(setup.path, request, own, observer, (now) =>
        onListening(now && { ...now, field: field ?? '' }),
      );
    const reply = field === undefined ? await post(setup.path, request, own) : { subscribe: start };
    // GraphiQL takes results as they come in JSON, though its types ask for graphql-js's classes.
    return reply as Awaited<ReturnType<Fetcher>>;
  };
}

const root = document.getElementById('playground');
if (root) createRoot(root).render(<Playground />);
