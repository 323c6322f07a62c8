// What stands in for data: while it loads, when it has failed, and when there is none.
import type { ReactElement, ReactNode } from 'react';
import type { Live } from '../live.js';

/** Data that could not be renewed stays, under the reason. */
export function Loaded<Data>(props: {
  live: Live<Data>;
  children: (data: Data) => ReactNode;
}): ReactElement {
  const { data, problem, reload } = props.live;
  return (
    <>
      <Problem text={problem && `${problem}${data ? ' What follows may be out of date.' : ''}`}>
        <button onClick={reload}>Try again</button>
      </Problem>
      {data && props.children(data)}
      {!data && !problem && (
        <p className="empty loading" role="status">
          Loading…
        </p>
      )}
    </>
  );
}

export function Problem(props: {
  text: string | null | undefined;
  children?: ReactNode;
}): ReactElement | null {
  if (!props.text) return null;
  return (
    <div className="problem" role="alert">
      <span>{props.text}</span>
      {props.children}
    </div>
  );
}

export function Empty({ children }: { children: ReactNode }): ReactElement {
  return <p className="empty">{children}</p>;
}
