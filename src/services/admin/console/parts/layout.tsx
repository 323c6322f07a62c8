import { useEffect, useId, useRef, type ReactElement, type ReactNode } from 'react';
import type { TenantRowFragment } from '../generated/admin.js';
import { STATUSES } from '../words.js';

/** A page's heading. It takes the focus, so that the keyboard and a screen reader start there. */
export function Heading(props: {
  title: string;
  note?: ReactNode;
  children?: ReactNode;
}): ReactElement {
  const heading = useRef<HTMLHeadingElement>(null);
  useEffect(() => heading.current?.focus(), []);
  useEffect(() => void (document.title = `${props.title} · Rowhouse`), [props.title]);
  return (
    <div className="heading">
      <div>
        <h1 ref={heading} tabIndex={-1} dir="auto">
          {props.title}
        </h1>
        {props.note && <p className="quiet">{props.note}</p>}
      </div>
      <div className="actions">{props.children}</div>
    </div>
  );
}

export function Card(props: {
  title: string;
  aside?: ReactNode;
  children: ReactNode;
}): ReactElement {
  const id = useId();
  return (
    <section className="card" aria-labelledby={id}>
      <header>
        <h2 id={id}>{props.title}</h2>
        <div className="quiet">{props.aside}</div>
      </header>
      {props.children}
    </section>
  );
}

/** A share from 0 to 1. Its number must stand beside it. */
export function Bar({ share }: { share: number }): ReactElement {
  const width = share > 0 ? `max(3px, ${Math.min(share, 1) * 100}%)` : 0;
  return (
    <span className="bar">
      <span style={{ width }} />
    </span>
  );
}

export function Status({ tenant }: { tenant: TenantRowFragment }): ReactElement {
  return (
    <>
      <span className={`badge ${tenant.status}`}>{STATUSES[tenant.status]}</span>{' '}
      {tenant.movingTo && <span className="badge">Moving</span>}
    </>
  );
}
