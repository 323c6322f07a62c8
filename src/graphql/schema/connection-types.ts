import { ArgsType, Extensions, Field, Int, ObjectType, type ClassType } from 'type-graphql';
import { DEFAULT_FIRST } from '../../loaders/page.js';

/** `first` and `after`, for `@Args(() => PageArgs)`. */
@ArgsType()
export class PageArgs {
  @Field(() => Int, { defaultValue: DEFAULT_FIRST, description: 'How many items, from 0 to 100.' })
  first!: number;

  @Field(() => String, { nullable: true, description: 'Start after the item with this cursor.' })
  after?: string | null;
}

/** `first`, `after`, `last` and `before`, for a list that is also paged backwards. */
@ArgsType()
export class RelayPageArgs {
  // Nullable, since Relay and Apollo Client send `first: null` beside `last`.
  @Field(() => Int, {
    nullable: true,
    defaultValue: DEFAULT_FIRST,
    description: 'How many items from the start.',
  })
  first?: number | null;

  @Field(() => String, { nullable: true, description: 'Start after the item with this cursor.' })
  after?: string | null;

  @Extensions({ replacesFirst: true })
  @Field(() => Int, {
    nullable: true,
    description:
      'How many items from the end, in place of `first`. `hasPreviousPage` then says whether more precede them.',
  })
  last?: number | null;

  @Field(() => String, { nullable: true, description: 'End before the item with this cursor.' })
  before?: string | null;
}

@ObjectType({ description: 'Where a page stands in its list.' })
class PageInfo {
  @Field(() => Boolean, { description: 'Whether more items follow.' })
  hasNextPage!: boolean;

  @Field(() => Boolean, { description: 'Whether this page was asked for with `after`.' })
  hasPreviousPage!: boolean;

  @Field(() => String, { nullable: true, description: "The first item's cursor." })
  startCursor!: string | null;

  @Field(() => String, { nullable: true, description: "The last item's cursor: the next `after`." })
  endCursor!: string | null;
}

/** The GraphQL types `<name>Connection` and `<name>Edge`, for resolvers that return a `Page`. */
export function connectionType(name: string, node: ClassType): ClassType {
  @ObjectType(`${name}Edge`, { description: `A ${name} and its place in a list.` })
  class Edge {
    @Field(() => String, { description: 'Pass it as `after` to go on from this item.' })
    cursor!: string;

    @Field(() => node, { description: 'The item.' })
    node!: object;
  }

  @ObjectType(`${name}Connection`, { description: `One page of a list of ${name} items.` })
  class Connection {
    @Field(() => [Edge], { description: 'The items, each with its cursor.' })
    edges!: Edge[];

    @Field(() => [node], { description: 'The items.' })
    nodes!: object[];

    @Field(() => PageInfo, { description: 'Where this page stands in the list.' })
    pageInfo!: PageInfo;

    @Field(() => Int, { description: 'The length of the whole list. Counted only when asked for.' })
    totalCount!: number;
  }
  return Connection;
}
