import { RowhouseError, badInput, defineEvent } from '../../../index.js';
import type { BlogContext } from '../context.js';
import type { PostRow } from '../generated/database.js';
import type { Prisma } from '../generated/prisma/client.js';
import { nameKey, notFound, parseId } from '../keys.js';
import { freeSlug, slugify } from '../slugs.js';
import { linkTags } from '../tags/tags.js';
import { MAX_TAGS, type CreatePostInput, type UpdatePostInput } from './post.input.js';

export const postPublished = defineEvent<{ id: number }>('postPublished');

const omit = { content: true } as const;

/** Null in place of a draft that the viewer may not see. */
export function visible(context: BlogContext, post: PostRow | null): PostRow | null {
  return post && (post.status === 'PUBLISHED' || mayChange(context, post)) ? post : null;
}

export async function findPost(context: BlogContext, id: string): Promise<PostRow | null> {
  const key = parseId(id);
  return key ? visible(context, await context.loaders.post.byId.load(key)) : null;
}

export async function createPost(
  context: BlogContext,
  authorId: number,
  input: CreatePostInput,
): Promise<PostRow> {
  const wanted = input.slug?.normalize() ?? slugify(input.title, 'post');
  let post = await insertPost(context, authorId, input, wanted);
  while (!post) {
    // The slug may be free after all: its post has gone, or the conflict was over the id.
    const slug = await freeSlug(wanted, (other) => context.loaders.post.bySlug.load(other));
    if (input.slug != null && slug !== wanted) {
      throw new RowhouseError('CONFLICT', `The slug "${wanted}" is taken.`);
    }
    post = await insertPost(context, authorId, input, slug);
  }
  await linkTags(context, post, input.tags ?? []);
  if (post.status === 'PUBLISHED') postPublished.publish(context, { id: post.id });
  return post;
}

/** If the slug is taken it waits for the other writer, and adds nothing. `create` would fail instead. */
async function insertPost(
  { prisma }: BlogContext,
  authorId: number,
  { title, content, status }: CreatePostInput,
  slug: string,
): Promise<PostRow | undefined> {
  const data = { slug, title, content, status, authorId };
  const [post] = await prisma.post.createManyAndReturn({ data, skipDuplicates: true, omit });
  return post;
}

export async function updatePost(
  context: BlogContext,
  id: string,
  { tags, ...fields }: UpdatePostInput,
  expectedVersion: number | null | undefined,
): Promise<PostRow> {
  const before = await lockPost(context, id);
  if (expectedVersion != null && expectedVersion !== before.version) {
    const message = `The post is at version ${before.version}, not ${expectedVersion}. Read it again.`;
    throw new RowhouseError('CONFLICT', message);
  }
  const post = await change(context, before, { ...fields, slug: fields.slug?.normalize() });
  if (tags) {
    const others = { nameKey: { notIn: tags.map(nameKey) } };
    await context.prisma.postTag.deleteMany({ where: { postId: post.id, tag: others } });
    await linkTags(context, post, tags);
  }
  if (post.status === 'PUBLISHED' && before.status === 'DRAFT') {
    postPublished.publish(context, { id: post.id });
  }
  return post;
}

export async function deletePost(context: BlogContext, id: string): Promise<number> {
  const post = await lockPost(context, id);
  await context.prisma.post.deleteMany({ where: { id: post.id } });
  return post.id;
}

export async function addTag(context: BlogContext, id: string, name: string): Promise<PostRow> {
  const post = await lockPost(context, id);
  if ((await linkTags(context, post, [name])) === 0) return post;
  if ((await context.loaders.post.links.count(post)) > MAX_TAGS) {
    throw badInput({
      field: 'name',
      message: `is one too many: a post has at most ${MAX_TAGS} tags`,
    });
  }
  return change(context, post, {});
}

export async function removeTag(context: BlogContext, id: string, name: string): Promise<PostRow> {
  const post = await lockPost(context, id);
  const where = { postId: post.id, tag: { nameKey: nameKey(name) } };
  const { count } = await context.prisma.postTag.deleteMany({ where });
  return count === 0 ? post : change(context, post, {});
}

function mayChange({ viewer }: BlogContext, post: PostRow): boolean {
  return viewer?.isAdmin === true || viewer?.id === post.authorId;
}

/** The post as it is, and as it stays until this operation ends. */
async function lockPost(context: BlogContext, id: string): Promise<PostRow> {
  await context.prisma.$executeRaw`SELECT FROM "Post" WHERE id = ${parseId(id)} FOR NO KEY UPDATE`;
  const post = await findPost(context, id);
  if (!post) throw notFound('post');
  if (mayChange(context, post)) return post;
  throw new RowhouseError('FORBIDDEN', 'Only its author or an admin can change a post.');
}

function change(
  { prisma }: BlogContext,
  { id }: PostRow,
  data: Prisma.PostUpdateInput,
): Promise<PostRow> {
  return prisma.post.update({ where: { id }, data: { ...data, version: { increment: 1 } }, omit });
}
