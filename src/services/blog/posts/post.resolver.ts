import { Arg, Args, Authorized, Ctx, Extensions, FieldResolver, ID, Int } from 'type-graphql';
import { Mutation, Query, Resolver, Root, Subscription } from 'type-graphql';
import type { Page } from '../../../index.js';
import type { BlogContext } from '../context.js';
import type { PostRow, TagRow, UserRow } from '../generated/database.js';
import { notExactlyOne, notFound } from '../keys.js';
import { AddTagArgs } from '../tags/tag.input.js';
import { Tag } from '../tags/tag.type.js';
import { ownId } from '../users/sessions.js';
import { User } from '../users/user.type.js';
import { listPosts } from './lists.js';
import { CreatePostInput, MAX_TAGS, PostsArgs, UpdatePostInput } from './post.input.js';
import { Post, PostConnection } from './post.type.js';
import * as posts from './posts.js';

@Resolver(() => Post)
export class PostResolver {
  @Query(() => Post, {
    nullable: true,
    description: 'One post, by exactly one of the arguments. Null if it is missing or hidden.',
  })
  async post(
    @Arg('id', () => ID, { nullable: true }) id: string | null | undefined,
    @Arg('slug', () => String, { nullable: true }) slug: string | null | undefined,
    @Ctx() context: BlogContext,
  ): Promise<PostRow | null> {
    if (id != null && slug == null) return posts.findPost(context, id);
    if (id != null || slug == null) throw notExactlyOne('slug');
    return posts.visible(context, await context.loaders.post.bySlug.load(slug.normalize()));
  }

  @Query(() => PostConnection, {
    description: 'Newest first: by publishedAt, drafts by createdAt.',
  })
  posts(
    @Args(() => PostsArgs) args: PostsArgs,
    @Ctx() context: BlogContext,
  ): Promise<Page<PostRow>> {
    return listPosts(context, args);
  }

  @FieldResolver(() => String, { description: 'The text, as it was given. It may hold any HTML.' })
  content(@Root() post: PostRow, @Ctx() { loaders }: BlogContext): Promise<string> {
    return loaders.post.content.load(post);
  }

  @FieldResolver(() => User, { description: 'Who wrote it.' })
  author(@Root() post: PostRow, @Ctx() { loaders }: BlogContext): Promise<UserRow> {
    return loaders.post.author.load(post);
  }

  @Extensions({ maxItems: MAX_TAGS })
  @FieldResolver(() => [Tag], { description: 'Its tags, by name.' })
  tags(@Root() post: PostRow, @Ctx() { loaders }: BlogContext): Promise<TagRow[]> {
    return loaders.post.tags.load(post, { orderBy: { nameKey: 'asc' } });
  }

  @Authorized()
  @Mutation(() => Post, { description: 'Adds a post, with the viewer as its author.' })
  createPost(
    @Arg('input', () => CreatePostInput) input: CreatePostInput,
    @Ctx() context: BlogContext,
  ): Promise<PostRow> {
    return posts.createPost(context, ownId(context), input);
  }

  @Authorized()
  @Mutation(() => Post, { description: 'Changes a post. For its author and admins.' })
  updatePost(
    @Arg('id', () => ID) id: string,
    @Arg('input', () => UpdatePostInput) input: UpdatePostInput,
    @Arg('expectedVersion', () => Int, {
      nullable: true,
      description: 'CONFLICT at another version.',
    })
    expectedVersion: number | null | undefined,
    @Ctx() context: BlogContext,
  ): Promise<PostRow> {
    return posts.updatePost(context, id, input, expectedVersion);
  }

  @Authorized()
  @Mutation(() => ID, { description: 'Deletes a post. For its author and admins.' })
  deletePost(@Arg('id', () => ID) id: string, @Ctx() context: BlogContext): Promise<number> {
    return posts.deletePost(context, id);
  }

  @Authorized()
  @Mutation(() => Post, { description: 'Tags a post. Harmless if it has the tag already.' })
  addTag(
    @Args(() => AddTagArgs) { postId, name }: AddTagArgs,
    @Ctx() context: BlogContext,
  ): Promise<PostRow> {
    return posts.addTag(context, postId, name);
  }

  @Authorized()
  @Mutation(() => Post, { description: 'Takes a tag off a post. Harmless if it has no such tag.' })
  removeTag(
    @Arg('postId', () => ID) postId: string,
    @Arg('name', () => String) name: string,
    @Ctx() context: BlogContext,
  ): Promise<PostRow> {
    return posts.removeTag(context, postId, name);
  }

  @Subscription(() => Post, {
    description: 'Each post as it is published. Imported posts are left out.',
    subscribe: ({ context }: { context: BlogContext }) => posts.postPublished.subscribe(context),
  })
  async postPublished(
    @Root() { id }: { id: number },
    @Ctx() { loaders }: BlogContext,
  ): Promise<PostRow> {
    const post = await loaders.post.byId.load(id);
    // It was taken back before this subscriber's turn came. NOT_FOUND skips the event.
    if (post?.status !== 'PUBLISHED') throw notFound('post');
    return post;
  }
}
