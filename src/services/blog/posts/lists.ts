import { paginate, type Page, type RelayPageRequest } from '../../../index.js';
import type { BlogContext } from '../context.js';
import type { PostRow, TagRow, UserRow } from '../generated/database.js';
import { nameKey } from '../keys.js';
import { findTag, publishedLinks } from '../tags/tags.js';
import type { PostsArgs } from './post.input.js';
import { searchPosts } from './search.js';

const PUBLISHED = { where: { status: 'PUBLISHED' }, orderBy: { publishedAt: 'desc' } } as const;

/** Picks the cheapest way to the page. Drafts are those that the viewer may see. */
export async function listPosts(context: BlogContext, args: PostsArgs): Promise<Page<PostRow>> {
  const { loaders, viewer } = context;
  const { first, after, last, before, status } = args;
  const page = { first, after, last, before };
  const [author, tag] = await Promise.all([
    args.author == null ? undefined : loaders.user.byNameKey.load(nameKey(args.author)),
    args.tag == null ? undefined : findTag(context, args.tag),
  ]);
  const onlyOwn = status === 'DRAFT' && !viewer?.isAdmin;
  const authorId = author?.id ?? ((onlyOwn && viewer?.id) || undefined);
  if (author === null || tag === null || (onlyOwn && (!viewer || authorId !== viewer.id))) {
    return emptyPage(page);
  }

  const search = args.search?.trim();
  if (search || (tag && (status === 'DRAFT' || author))) {
    const found = await searchPosts(context, { status, authorId, tagId: tag?.id, search }, page);
    return found.map((postId) => loaders.postTag.post.load({ postId }));
  }
  if (tag) return postsOfTag(context, tag, page);
  const orderBy = status === 'DRAFT' ? ({ createdAt: 'desc' } as const) : PUBLISHED.orderBy;
  return loaders.post.$page({ ...page, where: { status, authorId }, orderBy });
}

export function postsOfAuthor(
  { loaders }: BlogContext,
  user: UserRow,
  page: RelayPageRequest,
): Promise<Page<PostRow>> {
  return loaders.user.posts.page(user, { ...page, ...PUBLISHED });
}

export async function postsOfTag(
  context: BlogContext,
  tag: TagRow,
  page: RelayPageRequest,
): Promise<Page<PostRow>> {
  const links = await publishedLinks(context, tag, page);
  return links.map((link) => context.loaders.postTag.post.load(link));
}

function emptyPage({ first, last }: RelayPageRequest): Promise<Page<PostRow>> {
  const readRange = (): Promise<PostRow[]> => Promise.resolve([]);
  return paginate(
    { first, last },
    { list: '', readRange, position: () => [], count: () => Promise.resolve(0) },
  );
}
