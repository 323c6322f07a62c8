// How a text is read as words is in the migration "search", so that posts written by any means are found.
import { decodeHTMLStrict } from 'entities/decode';
import { paginate, type Page, type RelayPageRequest } from '../../../index.js';
import type { BlogContext } from '../context.js';
import { Prisma, type PostStatus } from '../generated/prisma/client.js';

interface Criteria {
  status: PostStatus;
  authorId: number | undefined;
  tagId: number | undefined;
  search: string | undefined;
}

interface Match {
  id: number;
  date: Date;
}

interface Candidates {
  /** A table with the columns of "Post". */
  posts: Prisma.Sql;
  /** What the index cannot tell of them. It reads the whole text. */
  check?: Prisma.Sql | undefined;
}

const { sql, raw, join, empty } = Prisma;
/** As the index has it. */
const TEXT = sql`"title" || ' ' || "content"`;
/**
 * The planner believes that it must read each match's text anyway, so for a common word it would pass
 * the index by, and read all. These and an OFFSET leave it no other way, and keep its bitmap exact.
 */
const PREFER_INDEX = sql`num_nulls(set_config('enable_seqscan', 'off', true),
  set_config('work_mem', '32MB', true), set_config('jit', 'off', true),
  set_config('max_parallel_workers_per_gather', '0', true))`;
/** A word, or words that are joined as in "Vue.js", "3.14" or an address. The last sign is Tibetan. */
const TERM = /[\p{L}\p{N}\p{M}\p{Cf}#+./@\-\u2010\u0F0B]+/gu;

/** The ids of the posts that meet criteria which the loaders cannot express, newest first. */
export async function searchPosts(
  context: BlogContext,
  criteria: Criteria,
  request: RelayPageRequest,
): Promise<Page<number>> {
  const { prisma } = context;
  const column = criteria.status === 'DRAFT' ? 'createdAt' : 'publishedAt';
  const date = raw(`"${column}"`);
  const { posts, check } = await candidatesFor(context, criteria.search);
  const from = sql`FROM ${posts} p WHERE ${join(conditionsOf(criteria), ' AND ')}`;
  const bound = (operator: '<' | '>', at: readonly (string | null)[] | undefined): Prisma.Sql =>
    at ? sql`AND (${date}, id) ${raw(operator)} (${at[0]}::timestamptz, ${at[1]}::int)` : empty;

  const page = await paginate<Match>(request, {
    list: `Post search ${column}`,
    readRange({ after, before, backward, limit }) {
      const order = raw(backward ? 'ORDER BY date, id' : 'ORDER BY date DESC, id DESC');
      const sorted = sql`SELECT id, ${date} AS date ${from}
        ${bound('<', after)} ${bound('>', before)} ${order}`;
      if (!check) return prisma.$queryRaw`${sorted} LIMIT ${limit}`;
      // After the sort, so that no more texts are read than the page needs.
      return prisma.$queryRaw`SELECT * FROM (${sorted} OFFSET 0) m
        WHERE (SELECT ${check} FROM "Post" WHERE id = m.id) ${order} LIMIT ${limit}`;
    },
    position: (match) => [match.date.toISOString(), String(match.id)],
    async count() {
      const [row] = await prisma.$queryRaw<{ count: number }[]>`
        SELECT count(*)::int ${from} ${check ? sql`AND (${check})` : empty}`;
      return row?.count ?? 0;
    },
  });
  return page.map(({ id }) => id);
}

async function candidatesFor({ prisma }: BlogContext, search?: string): Promise<Candidates> {
  if (!search) {
    // One plan for all tags would be wrong for either the rare or the common ones.
    await prisma.$executeRaw`SET LOCAL plan_cache_mode = force_custom_plan`;
    return { posts: sql`"Post"` };
  }
  const terms = [...new Set(decodeHTMLStrict(search).normalize('NFKC').match(TERM))];
  const [read] = await prisma.$queryRaw<{ words: string[]; terms: string[] }[]>`
    SELECT search_words(${search}) AS words, ${PREFER_INDEX},
      ARRAY(SELECT search_text(term) FROM unnest(${terms}::text[]) AS term) AS terms`;
  // A text without words, such as "%", is looked for as it is.
  if (!read?.words.length) {
    return { posts: sql`(SELECT * FROM "Post" WHERE strpos(${TEXT}, ${search}) > 0)` };
  }
  const patterns = read.terms.flatMap(patternOf);
  return {
    posts: sql`(SELECT * FROM "Post" WHERE search_words(${TEXT}) @> ${read.words}::text[] OFFSET 0)`,
    // Most texts that have a run have it letter for letter, which is cheaper to see.
    check: patterns.length
      ? sql`${TEXT} LIKE ALL (${patterns}::text[]) OR search_text(${TEXT}) LIKE ALL (${patterns}::text[])`
      : undefined,
  };
}

/**
 * For a term whose parts must stand together, where the index knows only that each is there.
 * R and Q enclose a run of a script without spaces, which may begin and end within a longer one.
 */
function patternOf(term: string): string[] {
  return /\S \S|R[^Q]{3}/u.test(term) ? [`%${term.replace(/^ R|Q $/g, '')}%`] : [];
}

function conditionsOf({ status, authorId, tagId }: Criteria): Prisma.Sql[] {
  const conditions = [sql`status = ${status}::"PostStatus"`];
  if (authorId) conditions.push(sql`"authorId" = ${authorId}`);
  if (tagId) {
    conditions.push(
      sql`EXISTS (SELECT FROM "PostTag" WHERE "postId" = p.id AND "tagId" = ${tagId})`,
    );
  }
  return conditions;
}
