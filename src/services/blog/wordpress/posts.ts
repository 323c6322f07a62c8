import { nameKey } from '../keys.js';
import { freeSlug, slugify } from '../slugs.js';
import { ensureTags } from '../tags/tags.js';
import { adapt, type NewPost } from './adapt.js';
import { authorsOf } from './authors.js';
import type { PostEntry } from './entries.js';
import type { Step } from './step.js';
import { quote } from './values.js';

export type Outcome = Record<'postsImported' | 'duplicatePosts' | 'invalidPosts', number>;

type Authored = NewPost & { authorId: number };

/** A longer slug leaves no room for a suffix. */
const MAX_BASE_LENGTH = 190;

// The inserts here are SQL whose text is the same for any number of rows. Prisma's would be
// prepared anew for each number, and the audit trail would keep pages of it for each row.

export async function importPosts(step: Step, entries: readonly PostEntry[]): Promise<Outcome> {
  const fresh = await withoutDuplicates(step, entries);
  const adapted = fresh.flatMap((entry) => adapt(step, entry) ?? []);
  const authorIds = await authorsOf(
    step,
    adapted.map(({ entry }) => entry),
  );
  const posts = adapted.flatMap((post, index) => {
    const authorId = authorIds[index];
    if (!authorId) step.warnings.skipped(post.entry, 'the rule for user names leaves it no author');
    return authorId ? { ...post, authorId } : [];
  });

  if (posts.length > 0) {
    const ids = await insertAll(step, posts);
    await linkAll(step, ids);
    await step.context.prisma.$executeRaw`
      INSERT INTO "ImportedPost" (key, "postId", "jobId") SELECT *, ${step.jobId}::int
      FROM unnest(${[...ids.keys()].map(({ entry }) => entry.key)}::text[], ${[...ids.values()]}::int[])`;
  }
  return {
    postsImported: posts.length,
    duplicatePosts: entries.length - fresh.length,
    invalidPosts: fresh.length - posts.length,
  };
}

async function withoutDuplicates(step: Step, entries: readonly PostEntry[]): Promise<PostEntry[]> {
  const { context, jobId, warnings } = step;
  const known = await Promise.all(
    entries.map(({ key }) => context.loaders.importedPost.byKey.load(key)),
  );
  const seen = new Set<string>();
  return entries.filter((entry, index) => {
    const repeated = seen.has(entry.key) || known[index]?.jobId === jobId;
    seen.add(entry.key);
    if (repeated) warnings.skipped(entry, 'another post of the file has the same id and guid');
    return !repeated && !known[index];
  });
}

/** Resolves to the posts' ids. One whose slug is taken, even at this moment, gets another. */
async function insertAll(step: Step, posts: readonly Authored[]): Promise<Map<NewPost, number>> {
  const { context, warnings } = step;
  const ids = new Map<NewPost, number>();
  let waiting = posts.map((post) => ({ post, slug: post.slug }));
  while (waiting.length > 0) {
    const bySlug = new Map<string, Authored>();
    for (const { post, slug } of waiting) if (!bySlug.has(slug)) bySlug.set(slug, post);
    for (const { id, slug } of await insert(step, bySlug)) {
      const post = bySlug.get(slug);
      if (post) ids.set(post, id);
      if (!post?.entry.slug || post.entry.slug === slug) continue;
      const reason = `${quote(post.entry.slug)} is ${post.slug === post.entry.slug ? 'taken' : 'not valid'}`;
      warnings.changed(post.entry, `has the slug ${quote(slug)}, since ${reason}`);
    }
    const retries = posts
      .filter((post) => !ids.has(post))
      .map(async (post) => {
        const base = post.slug.length > MAX_BASE_LENGTH ? slugify(post.slug, 'post') : post.slug;
        return {
          post,
          slug: await freeSlug(base, (slug) => context.loaders.post.bySlug.load(slug)),
        };
      });
    waiting = await Promise.all(retries);
  }
  return ids;
}

function insert(
  { context }: Step,
  bySlug: ReadonlyMap<string, Authored>,
): Promise<{ id: number; slug: string }[]> {
  const rows = [...bySlug].map(([slug, { title, content, status, authorId, entry }]) => {
    const { date = new Date().toISOString(), modified } = entry;
    return { slug, title, content, status, authorId, date, modified };
  });
  // A trigger takes `publishedAt` off the drafts.
  return context.prisma.$queryRaw`
    INSERT INTO "Post" (slug, title, content, status, "authorId", "createdAt", "publishedAt", "updatedAt")
    SELECT slug, title, content, status, "authorId", date, date, greatest(date, modified)
    FROM json_to_recordset(${JSON.stringify(rows)}::json) AS post(slug text, title text, content text,
      status "PostStatus", "authorId" int, date timestamptz, modified timestamptz)
    ON CONFLICT (slug) DO NOTHING RETURNING id, slug`;
}

async function linkAll(step: Step, ids: ReadonlyMap<NewPost, number>): Promise<void> {
  const { context, warnings } = step;
  const links = [...ids].flatMap(([post, postId]) => post.tags.map((tag) => ({ ...tag, postId })));
  if (links.length === 0) return;
  const tags = await ensureTags(context, links);
  const tagIds = links.map(({ name, slug }) => {
    const tag = tags.get(nameKey(name));
    if (tag && slug && tag.slug !== slug) {
      warnings.add(
        `Tag ${quote(name)} has the slug ${quote(tag.slug)} here, and not ${quote(slug)}.`,
      );
    }
    return tag?.id;
  });
  const postIds = links.map(({ postId }) => postId);
  // For so many rows, Prisma would compile a `createMany` anew at each call.
  await context.prisma.$executeRaw`INSERT INTO "PostTag" ("postId", "tagId")
    SELECT * FROM unnest(${postIds}::int[], ${tagIds}::int[]) ON CONFLICT DO NOTHING`;
}
