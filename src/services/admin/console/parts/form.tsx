import { useEffect, useId, useRef, useState } from 'react';
import type { ComponentProps, FormEvent, ReactElement, ReactNode } from 'react';
import { messageOf } from '../client.js';
import { Problem } from './states.js';

/** It gets a function from a field's name to its trimmed text. What it throws is shown. */
type Submit = (value: (name: string) => string) => Promise<unknown>;

interface Form {
  busy: boolean;
  problem: string | undefined;
  onSubmit: (event: FormEvent<HTMLFormElement>) => void;
}

export function useForm(submit: Submit): Form {
  const [busy, setBusy] = useState(false);
  const [problem, setProblem] = useState<string>();
  function onSubmit(event: FormEvent<HTMLFormElement>): void {
    event.preventDefault();
    if (busy) return;
    const fields = new FormData(event.currentTarget);
    setBusy(true);
    setProblem('');
    void submit((name) => ((fields.get(name) as string | null) ?? '').trim())
      .catch((error: unknown) => setProblem(messageOf(error)))
      .finally(() => setBusy(false));
  }
  return { busy, problem, onSubmit };
}

interface DialogProps {
  title: string;
  /** The words on the button that submits. */
  verb: string;
  dangerous?: boolean;
  ready?: boolean;
  submit: Submit;
  onClose: () => void;
  children: ReactNode;
}

/** The browser's own dialog, which keeps the focus inside and gives it back when it closes. */
export function FormDialog({ ready = true, ...props }: DialogProps): ReactElement {
  const id = useId();
  const dialog = useRef<HTMLDialogElement>(null);
  const { busy, problem, onSubmit } = useForm(async (value) => {
    await props.submit(value);
    dialog.current?.close();
  });
  useEffect(() => dialog.current?.showModal(), []);

  // Closing would not stop the request, and would hide how it ends.
  return (
    <dialog
      ref={dialog}
      aria-labelledby={id}
      onClose={props.onClose}
      onCancel={(event) => busy && event.preventDefault()}
    >
      <form onSubmit={onSubmit}>
        <h2 id={id}>{props.title}</h2>
        {props.children}
        <Problem text={problem} />
        <div className="actions">
          <button type="button" disabled={busy} onClick={() => dialog.current?.close()}>
            Cancel
          </button>
          <button
            className={props.dangerous ? 'main danger' : 'main'}
            disabled={!ready}
            aria-disabled={busy}
          >
            {busy ? 'Working…' : props.verb}
          </button>
        </div>
      </form>
    </dialog>
  );
}

export function Field({
  label,
  hint,
  ...input
}: { label: string; hint?: string } & ComponentProps<'input'>): ReactElement {
  const id = useId();
  return (
    <div className="field">
      <label htmlFor={id}>{label}</label>
      <input
        id={id}
        aria-describedby={hint && `${id}hint`}
        autoComplete="off"
        autoCapitalize="none"
        spellCheck={false}
        {...input}
      />
      {hint && <small id={`${id}hint`}>{hint}</small>}
    </div>
  );
}

/** `options` are pairs of a value and its words. */
export function Choice({
  label,
  options,
  ...select
}: {
  label: string;
  options: (readonly [string, string])[];
} & ComponentProps<'select'>): ReactElement {
  const id = useId();
  return (
    <div className="field">
      <label htmlFor={id}>{label}</label>
      <select id={id} {...select}>
        {options.map(([value, words]) => (
          <option key={value} value={value}>
            {words}
          </option>
        ))}
      </select>
    </div>
  );
}
