export const BLOG_POSTS = 1000;
const AUTHORS = 50;
/** A post has one tag of each of three bands. */
const BAND = 33;
export const TAGS = 3 * BAND;

const twoDigits = (number) => String(number).padStart(2, '0');
export const authorName = (number) => `author${twoDigits(number)}`;
export const tagName = (number) => `topic${twoDigits(number)}`;

/** About a kilobyte. */
export const CONTENT = 'Each tenant has a database of its own, and each request sees one. '.repeat(
  15,
);

/** From 1 to `count`, the low ones most often, and the same in every run. */
const skewed = (count, step) => `1 + floor(${count} * (id * ${step} % 1000 / 1000.0::float8) ^ 2)`;

/** Fills an empty blog with published posts, without triggers, and builds the indexes afterwards. */
export async function seedBlog(lab, database, { posts = BLOG_POSTS, content = CONTENT } = {}) {
  const indexes = await lab.sql(
    database,
    `SELECT indexname, indexdef FROM pg_indexes
     WHERE tablename IN ('Post', 'PostTag') AND indexname NOT LIKE '%_pkey'`,
  );
  await lab.sql(
    database,
    `SET session_replication_role = replica; SET maintenance_work_mem = '256MB'`,
    ...indexes.map(({ indexname }) => `DROP INDEX "${indexname}"`),
    {
      text: `INSERT INTO "User" ("userName", "nameKey", email)
        SELECT name, name, name || '@example.com' FROM unnest($1::text[]) AS name`,
      values: [Array.from({ length: AUTHORS }, (_, index) => authorName(index + 1))],
    },
    {
      text: `INSERT INTO "Tag" (slug, name, "nameKey")
        SELECT name, name, name FROM unnest($1::text[]) AS name`,
      values: [Array.from({ length: TAGS }, (_, index) => tagName(index + 1))],
    },
    {
      text: `INSERT INTO "Post"
          (id, slug, title, content, status, "createdAt", "updatedAt", "publishedAt", "authorId")
        SELECT id, 'post-' || id, 'Notes from week ' || id % 52, $2, 'PUBLISHED', at, at, at,
          ${skewed(AUTHORS, 617)}
        FROM generate_series(1, $1::bigint) AS id,
          LATERAL (SELECT timestamptz '2020-01-01Z' + id * interval '61.001 s') AS t(at)`,
      values: [posts, content],
    },
    `SELECT setval(pg_get_serial_sequence('"Post"', 'id'), ${posts})`,
    `INSERT INTO "PostTag" ("postId", "tagId", "publishedAt")
     SELECT id, band * ${BAND} + ${skewed(BAND, '(381::bigint + 106 * band)')}, "publishedAt"
     FROM "Post", (VALUES (0), (1), (2)) AS bands(band)`,
    ...indexes.map(({ indexdef }) => indexdef),
    'VACUUM (FREEZE, ANALYZE)',
  );
}
