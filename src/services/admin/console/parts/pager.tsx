import { useState, type ReactElement } from 'react';

interface Pages {
  /** The cursor of the page to show. */
  after: string | null;
  number: number;
  forward: (cursor: string) => void;
  back: () => void;
}

/** The way through a list that is paged forwards only. It starts again when `list` changes. */
export function usePages(list = ''): Pages {
  const [trail, setTrail] = useState<{ list: string; cursors: string[] }>({ list, cursors: [] });
  if (trail.list !== list) setTrail({ list, cursors: [] });
  const cursors = trail.list === list ? trail.cursors : [];
  return {
    after: cursors.at(-1) ?? null,
    number: cursors.length + 1,
    // A second click may come before the next page has.
    forward: (cursor) => setTrail({ list, cursors: [...new Set([...cursors, cursor])] }),
    back: () => setTrail({ list, cursors: cursors.slice(0, -1) }),
  };
}

export function Pager(props: {
  pages: Pages;
  pageInfo: { hasNextPage: boolean; endCursor: string | null };
}): ReactElement | null {
  const { number, forward, back } = props.pages;
  const next = props.pageInfo.hasNextPage && props.pageInfo.endCursor;
  if (number === 1 && !next) return null;
  // Not `disabled`, which would drop the focus on the last page.
  return (
    <div className="actions pager">
      <span className="quiet">Page {number}</span>
      <button aria-disabled={number === 1} onClick={back}>
        Previous
      </button>
      <button aria-disabled={!next} onClick={() => next && forward(next)}>
        Next
      </button>
    </div>
  );
}
