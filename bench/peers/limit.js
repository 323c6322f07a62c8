// The limit: no GraphQL, no tenants, no log. One prepared statement returns the finished JSON.
import { createServer } from 'node:http';
import pg from 'pg';
import { POOL } from './pool.js';

const AUTHOR = `(SELECT row_to_json(a) FROM
  (SELECT "userName" FROM "User" WHERE id = p."authorId") a) AS author`;
const TAGS = `ARRAY(SELECT row_to_json(t) FROM
  (SELECT name FROM "PostTag" JOIN "Tag" ON "Tag".id = "tagId" WHERE "postId" = p.id) t) AS tags`;
const NEWEST = 'ORDER BY "publishedAt" DESC, id DESC';

const nodes = (rows) => `(SELECT json_build_object('nodes', json_agg(n)) FROM (${rows}) n)`;
const reply = (field, value) =>
  `SELECT json_build_object('data', json_build_object('${field}', ${value}))::text AS body`;

const FIVE_POSTS = nodes(`SELECT id, title, ${TAGS} FROM "Post" p
  WHERE "authorId" = u.id AND status = 'PUBLISHED' ${NEWEST} LIMIT 5`);

const STATEMENTS = {
  feed: reply(
    'posts',
    nodes(`SELECT id, title, "createdAt", ${AUTHOR}, ${TAGS} FROM "Post" p
      WHERE status = 'PUBLISHED' ${NEWEST} LIMIT 20`),
  ),
  post: reply(
    'post',
    `(SELECT row_to_json(n) FROM (SELECT content, id, title, "createdAt", ${AUTHOR}, ${TAGS}
      FROM "Post" p WHERE id = $1 AND status = 'PUBLISHED') n)`,
  ),
  users: reply(
    'users',
    nodes(`SELECT "userName", ${FIVE_POSTS} AS posts FROM "User" u ORDER BY "nameKey" LIMIT 20`),
  ),
};

const pool = new pg.Pool({ connectionString: process.env.DATABASE_URL, ...POOL });

createServer((request, response) => {
  if (request.method !== 'POST') return response.end();
  let body = '';
  request.on('data', (chunk) => (body += chunk));
  request.on('end', async () => {
    const { query: name, variables = {} } = JSON.parse(body);
    const values = Object.values(variables);
    const { rows } = await pool.query({ name, text: STATEMENTS[name], values });
    response.setHeader('content-type', 'application/json');
    response.end(rows[0].body);
  });
}).listen(Number(process.env.PORT), '127.0.0.1');
