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

const { sql, raw, join, empty } = Prisma;
/** As the index has it. */
const TEXT = sql`"title" || ' ' || "content"`;

/** The ids of the posts that meet criteria which the loaders cannot express, newest first. */
export async function searchPosts(
  { prisma }: BlogContext,
  criteria: Criteria,
  request: RelayPageRequest,
): Promise<Page<number>> {
  const column = criteria.status === 'DRAFT' ? 'createdAt' : 'publishedAt';
  const date = raw(`"${column}"`);
  const from = sql`FROM "Post" p WHERE ${join(conditionsOf(criteria), ' AND ')}`;
  const bound = (operator: '<' | '>', at: readonly (string | null)[] | undefined): Prisma.Sql =>
    at ? sql`AND (${date}, id) ${raw(operator)} (${at[0]}::timestamptz, ${at[1]}::int)` : empty;
  // One plan for all words would be wrong for either the rare or the common ones.
  await prisma.$executeRaw`SET LOCAL plan_cache_mode = force_custom_plan`;

  const page = await paginate<Match>(request, {
    list: `Post search ${column}`,
    readRange({ after, before, backward, limit }) {
      const direction = raw(backward ? 'ASC' : 'DESC');
      return prisma.$queryRaw`
        SELECT id, ${date} AS date ${from} ${bound('<', after)} ${bound('>', before)}
        ORDER BY ${date} ${direction}, id ${direction} LIMIT ${limit}`;
    },
    position: (match) => [match.date.toISOString(), String(match.id)],
    async count() {
      const [row] = await prisma.$queryRaw<{ count: number }[]>`SELECT count(*)::int ${from}`;
      return row?.count ?? 0;
    },
  });
  return page.map(({ id }) => id);
}

function conditionsOf({ status, authorId, tagId, search }: Criteria): Prisma.Sql[] {
  const conditions = [sql`status = ${status}::"PostStatus"`];
  if (authorId) conditions.push(sql`"authorId" = ${authorId}`);
  if (tagId) {
    conditions.push(
      sql`EXISTS (SELECT FROM "PostTag" WHERE "postId" = p.id AND "tagId" = ${tagId})`,
    );
  }
  // A text without words, such as "%", is looked for as it is. The planner keeps only one branch.
  if (search) {
    conditions.push(sql`CASE WHEN search_words(${search}) = '{}' THEN strpos(${TEXT}, ${search}) > 0
      ELSE search_words(${TEXT}) @> search_words(${search}) END`);
  }
  return conditions;
}
