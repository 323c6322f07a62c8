import { crc32 } from 'node:zlib';
import { badInput } from '../errors.js';

export interface PageRequest {
  first: number;
  after?: string | null | undefined;
}

/** Where a row stands in its list: the text of each value that the list is sorted by. */
export type Position = readonly (string | null)[];

export interface PageSource<Row> {
  /** Names the list and its order. A cursor made under another name is refused. */
  list: string;
  /** At most `limit` rows, in order, that come after the position. */
  read(after: Position | undefined, limit: number): Promise<readonly Row[]>;
  position(row: Row): Position;
  count(): Promise<number>;
}

export interface PageInfo {
  hasNextPage: boolean;
  hasPreviousPage: boolean;
  startCursor: string | null;
  endCursor: string | null;
}

interface Outline {
  hasNextPage: boolean;
  hasPreviousPage: boolean;
  cursorAt(index: number): string;
  count(): Promise<number>;
}

/** A page in the shape of a Relay connection. Cursors and the count are made only if they are read. */
export class Page<Node> {
  readonly #outline: Outline;

  constructor(
    readonly nodes: Node[],
    outline: Outline,
  ) {
    this.#outline = outline;
  }

  get edges(): { cursor: string; node: Node }[] {
    return this.nodes.map((node, index) => ({ cursor: this.#outline.cursorAt(index), node }));
  }

  get pageInfo(): PageInfo {
    const { hasNextPage, hasPreviousPage } = this.#outline;
    const last = this.nodes.length - 1;
    return {
      hasNextPage,
      hasPreviousPage,
      startCursor: last < 0 ? null : this.#outline.cursorAt(0),
      endCursor: last < 0 ? null : this.#outline.cursorAt(last),
    };
  }

  get totalCount(): Promise<number> {
    return this.#outline.count();
  }

  /** The same page with other nodes, such as the posts of a page of links. */
  async map<Other>(convert: (node: Node) => Other | Promise<Other>): Promise<Page<Other>> {
    return new Page(
      await Promise.all(this.nodes.map(async (node) => convert(node))),
      this.#outline,
    );
  }
}

/** Keyset paging over any source, with the same cursors as the loaders' pages. */
export async function paginate<Row>(
  request: PageRequest,
  source: PageSource<Row>,
): Promise<Page<Row>> {
  return pageOf(request, source, (row) => row);
}

export async function pageOf<Row, Node>(
  { first, after }: PageRequest,
  source: PageSource<Row>,
  toNode: (row: Row) => Node,
): Promise<Page<Node>> {
  if (!Number.isSafeInteger(first) || first < 0) {
    throw badInput({ field: 'first', message: 'must be a whole number, 0 or more' });
  }
  const position = after == null ? undefined : readCursor(source.list, after);
  const rows = await source.read(position, first + 1);
  return new Page(rows.slice(0, first).map(toNode), {
    hasNextPage: rows.length > first,
    hasPreviousPage: position !== undefined,
    cursorAt: (index) => writeCursor(source.list, source.position(rows[index] as Row)),
    count: () => source.count(),
  });
}

function writeCursor(list: string, position: Position): string {
  const json = JSON.stringify(position);
  return Buffer.from(checksum(list, json) + json).toString('base64url');
}

function readCursor(list: string, cursor: string): Position {
  const json = Buffer.from(cursor, 'base64url').toString().slice(8);
  const text = String.raw`(null|"([^"\\\0-\x1f]|\\["\\bfnrt]|\\u00[01][\da-f])*")`;
  if (json.length < 16_384 && new RegExp(`^\\[${text}(,${text})*\\]$`).test(json)) {
    const position = JSON.parse(json) as Position;
    if (writeCursor(list, position) === cursor) return position;
  }
  throw badInput({ field: 'after', message: 'is not a cursor of this list' });
}

function checksum(list: string, json: string): string {
  return crc32(`${list}\n${json}`).toString(16).padStart(8, '0');
}
