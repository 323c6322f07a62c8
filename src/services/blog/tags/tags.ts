import { paginate, type Page, type RelayPageRequest } from '../../../index.js';
import type { BlogContext } from '../context.js';
import type { PostTagRow, TagRow } from '../generated/database.js';
import { nameKey } from '../keys.js';
import { freeSlug, slugify } from '../slugs.js';

export interface NewTag {
  name: string;
  /** The slug to try first. */
  slug?: string;
}

/** The tags that have a published post, by name. */
export function listTags(
  { prisma }: BlogContext,
  request: RelayPageRequest,
): Promise<Page<TagRow>> {
  const where = { links: { some: { publishedAt: { not: null } } } };
  return paginate(request, {
    list: 'Tag nameKey',
    readRange: ({ after, before, backward, limit }) =>
      prisma.tag.findMany({
        where: { ...where, nameKey: { gt: after?.[0] ?? undefined, lt: before?.[0] ?? undefined } },
        orderBy: { nameKey: backward ? 'desc' : 'asc' },
        take: limit,
      }),
    position: (tag) => [tag.nameKey],
    count: () => prisma.tag.count({ where }),
  });
}

/** Null unless the viewer may see a post that has it. An admin also finds one that no post has. */
export async function findTag(context: BlogContext, slug: string): Promise<TagRow | null> {
  const { prisma, loaders, viewer } = context;
  const tag = await loaders.tag.bySlug.load(slug.normalize());
  if (!tag || viewer?.isAdmin) return tag;
  if ((await publishedLinks(context, tag, { first: 1 })).nodes.length > 0) return tag;
  if (!viewer?.id) return null;
  const own = { tagId: tag.id, post: { authorId: viewer.id } };
  return (await prisma.postTag.findFirst({ where: own })) ? tag : null;
}

/** To its published posts, the newest first. */
export function publishedLinks(
  { loaders }: BlogContext,
  tag: TagRow,
  page: RelayPageRequest,
): Promise<Page<PostTagRow>> {
  const where = { publishedAt: { not: null } };
  return loaders.tag.links.page(tag, { ...page, where, orderBy: { publishedAt: 'desc' } });
}

/** Gives a post these tags too, and resolves to how many it did not have. */
export async function linkTags(
  context: BlogContext,
  post: { id: number },
  names: readonly string[],
): Promise<number> {
  if (names.length === 0) return 0;
  const tags = await ensureTags(
    context,
    names.map((name) => ({ name })),
  );
  const data = [...tags.values()].map(({ id }) => ({ postId: post.id, tagId: id }));
  return (await context.prisma.postTag.createMany({ data, skipDuplicates: true })).count;
}

/** The tags by the keys of their names. Missing ones are created, also by many writers at once. */
export async function ensureTags(
  { prisma, loaders }: BlogContext,
  wanted: readonly NewTag[],
): Promise<Map<string, TagRow>> {
  const missing = new Map(wanted.toReversed().map((tag) => [nameKey(tag.name), tag]));
  const tags = new Map<string, TagRow>();
  for (;;) {
    for (const tag of await Promise.all(
      [...missing.keys()].map((key) => loaders.tag.byNameKey.load(key)),
    )) {
      if (!tag) continue;
      tags.set(tag.nameKey, tag);
      missing.delete(tag.nameKey);
    }
    if (missing.size === 0) return tags;
    // In one order for all writers, so that they wait for each other and do not deadlock.
    const rows = [...missing]
      .sort(([a], [b]) => (a < b ? -1 : 1))
      .map(async ([key, { name, slug }]) => ({
        name: name.trim(),
        nameKey: key,
        slug: await freeSlug(slug ?? slugify(name, 'tag'), (s) => loaders.tag.bySlug.load(s)),
      }));
    await prisma.tag.createMany({ data: await Promise.all(rows), skipDuplicates: true });
  }
}
