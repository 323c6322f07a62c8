import { crc32 } from 'node:zlib';
import { badInput } from '../errors.js';

/** Also for `first: null`, where GraphQL does not apply an argument's default. */
export const DEFAULT_FIRST = 20;

export interface PageRequest {
  first: number;
  after?: string | null | undefined;
}

/** With `last`, the page is the end of what lies between the cursors, and `first` is set aside. */
export interface RelayPageRequest {
  first?: number | null | undefined;
  after?: string | null | undefined;
  last?: number | null | undefined;
  before?: string | null | undefined;
}

/** Where a row stands in its list: the text of each value that the list is sorted by. */
export type Position = readonly (string | null)[];

/** The rows between two positions of a list, without the rows at those positions. */
export interface Range {
  after: Position | undefined;
  before: Position | undefined;
  /** Whether to start at the end of the range, and so give its rows in reverse order. */
  backward: boolean;
  limit: number;
}

interface List<Row> {
  /** Names the list and its order. A cursor made under another name is refused. */
  list: string;
  position(row: Row): Position;
  count(): Promise<number>;
}

interface ForwardSource<Row> extends List<Row> {
  /** At most `limit` rows, in order, that come after the position. */
  read(after: Position | undefined, limit: number): Promise<readonly Row[]>;
}

interface RangeSource<Row> extends List<Row> {
  /** At most `limit` rows of the range. In place of `read`, to serve `last` and `before` too. */
  readRange(range: Range): Promise<readonly Row[]>;
}

export type PageSource<Row> = ForwardSource<Row> | RangeSource<Row>;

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
  request: RelayPageRequest,
  source: PageSource<Row>,
): Promise<Page<Row>> {
  return pageOf(request, source, (row) => row);
}

export async function pageOf<Row, Node>(
  request: RelayPageRequest,
  source: PageSource<Row>,
  toNode: (row: Row) => Node,
): Promise<Page<Node>> {
  if (!('readRange' in source)) refuseBackward(request);
  const backward = request.last != null;
  const size = sizeOf(request, backward ? 'last' : 'first');
  const after = readCursor(source.list, request.after, 'after');
  const before = readCursor(source.list, request.before, 'before');
  const limit = size + 1;
  const found = await ('readRange' in source
    ? source.readRange({ after, before, backward, limit })
    : source.read(after, limit));
  const rows = found.slice(0, size);
  if (backward) rows.reverse();
  // As in Relay's specification: ahead, whether the range goes on; behind, whether a cursor cut it.
  const more = found.length > size;
  return new Page(rows.map(toNode), {
    hasNextPage: backward ? before !== undefined : more,
    hasPreviousPage: backward ? more : after !== undefined,
    cursorAt: (index) => writeCursor(source.list, source.position(rows[index] as Row)),
    count: () => source.count(),
  });
}

function refuseBackward(request: RelayPageRequest): void {
  const message = 'cannot be used: this list is paged forwards only, with first and after';
  const given = (['last', 'before'] as const).filter((field) => request[field] != null);
  if (given.length > 0) throw badInput(...given.map((field) => ({ field, message })));
}

function sizeOf(request: RelayPageRequest, field: 'first' | 'last'): number {
  const size = request[field] ?? DEFAULT_FIRST;
  if (Number.isSafeInteger(size) && size >= 0) return size;
  throw badInput({ field, message: 'must be a whole number, 0 or more' });
}

function writeCursor(list: string, position: Position): string {
  const json = JSON.stringify(position);
  return Buffer.from(checksum(list, json) + json).toString('base64url');
}

function readCursor(
  list: string,
  cursor: string | null | undefined,
  field: 'after' | 'before',
): Position | undefined {
  if (cursor == null) return undefined;
  const json = Buffer.from(cursor, 'base64url').toString().slice(8);
  const position = positionIn(json);
  if (position && writeCursor(list, position) === cursor) return position;
  throw badInput({ field, message: 'is not a cursor of this list' });
}

function positionIn(json: string): Position | undefined {
  try {
    const values: unknown = JSON.parse(json);
    const isText = (value: unknown): boolean => value === null || typeof value === 'string';
    return Array.isArray(values) && values.length > 0 && values.every(isText) ? values : undefined;
  } catch {
    return undefined;
  }
}

function checksum(list: string, json: string): string {
  return crc32(`${list}\n${json}`).toString(16).padStart(8, '0');
}
