import { Arg, Args, Ctx, FieldResolver, Query, Resolver, Root } from 'type-graphql';
import { RelayPageArgs, type Page } from '../../../index.js';
import type { BlogContext } from '../context.js';
import type { PostRow, TagRow } from '../generated/database.js';
import { postsOfTag } from '../posts/lists.js';
import { PostConnection } from '../posts/post.type.js';
import { Tag, TagConnection } from './tag.type.js';
import { findTag, listTags } from './tags.js';

@Resolver(() => Tag)
export class TagResolver {
  @Query(() => Tag, {
    nullable: true,
    description: 'The tag with this slug. Null if it is missing, or only hidden drafts have it.',
  })
  tag(
    @Arg('slug', () => String) slug: string,
    @Ctx() context: BlogContext,
  ): Promise<TagRow | null> {
    return findTag(context, slug);
  }

  @Query(() => TagConnection, { description: 'The tags that have a published post, by name.' })
  tags(
    @Args(() => RelayPageArgs) page: RelayPageArgs,
    @Ctx() context: BlogContext,
  ): Promise<Page<TagRow>> {
    return listTags(context, page);
  }

  @FieldResolver(() => PostConnection, { description: 'Its published posts, newest first.' })
  posts(
    @Root() tag: TagRow,
    @Args(() => RelayPageArgs) page: RelayPageArgs,
    @Ctx() context: BlogContext,
  ): Promise<Page<PostRow>> {
    return postsOfTag(context, tag, page);
  }
}
