import type { Page, RelayPageRequest } from './page.js';

interface Comparison<Value> {
  not?: Value | undefined;
  in?: readonly NonNullable<Value>[] | undefined;
  lt?: NonNullable<Value> | undefined;
  lte?: NonNullable<Value> | undefined;
  gt?: NonNullable<Value> | undefined;
  gte?: NonNullable<Value> | undefined;
}

/** All conditions must hold. They mean what they mean in Prisma. */
export type Filter<Row> = {
  [Field in keyof Row]?: Row[Field] | Comparison<Row[Field]> | undefined;
};

/** Sorted by each property in turn, and then by the primary key. */
export type Order<Row> = { [Field in keyof Row]?: 'asc' | 'desc' };

export interface ListOptions<Row> {
  where?: Filter<Row> | undefined;
  orderBy?: Order<Row> | undefined;
}

export interface Loader<Key, Value> {
  load(key: Key): Promise<Value>;
}

export interface ListLoader<Parent, Row> {
  load(parent: Parent, options?: ListOptions<Row>): Promise<Row[]>;
  page(parent: Parent, options: RelayPageRequest & ListOptions<Row>): Promise<Page<Row>>;
  count(parent: Parent, options?: Pick<ListOptions<Row>, 'where'>): Promise<number>;
}

export interface TableLoader<Row> {
  $page(options: RelayPageRequest & ListOptions<Row>): Promise<Page<Row>>;
  $count(options?: Pick<ListOptions<Row>, 'where'>): Promise<number>;
}
