import { setTimeout as sleep } from 'node:timers/promises';

const PASSWORD = 'correct horse';
const TAGS = 3;

// Slugs are made from the titles, so a write that ran twice would be stored twice.
const WRITE = `mutation ($a: CreatePostInput!, $b: CreatePostInput!) {
  a: createPost(input: $a) { id } b: createPost(input: $b) { id } }`;

/** A new tenant with a signed-in author, and a post whose slug is "taken". */
export async function addTenant(stage, slug) {
  const ask = async (...request) => {
    const { data, errors } = await stage.post(...request);
    if (errors) throw new Error(errors[0].message);
    return data;
  };
  const operator = { authorization: `Bearer ${stage.adminToken}` };
  await ask(
    '/admin/graphql',
    operator,
    `mutation { createTenant(input: { slug: "${slug}" }) { slug } }`,
  );
  const user = `userName: "ada", password: "${PASSWORD}"`;
  const { login } = await ask(
    '/graphql',
    { ...operator, 'x-tenant': slug },
    `mutation { createUser(input: { ${user}, email: "ada@example.com" }) { id }
      login(${user}) { token } }`,
  );
  const headers = { authorization: `Bearer ${login.token}` };
  const taken = 'mutation { createPost(input: { title: "taken", content: "" }) { id } }';
  await ask('/graphql', headers, taken);
  return { slug, headers };
}

/** Two posts with tags, in one operation. Every tenth write fails at its second post. */
export async function write(stage, { slug, headers }, number) {
  const title = `${slug} ${number}`;
  const tags = [`topic ${number % 7}`, `series ${Math.floor(number / 200)}`, 'chaos'];
  const a = { title, content: 'a', tags, status: 'PUBLISHED' };
  const b = { ...a, content: 'b', slug: number % 10 === 0 ? 'taken' : null };
  let outcome;
  try {
    const code = (await stage.post('/graphql', headers, WRITE, { a, b })).errors?.[0].extensions
      .code;
    if (!code) return { title, tenant: slug, told: 'acknowledged' };
    outcome = { told: code === 'COMMIT_UNKNOWN' ? 'unknown' : 'refused', code };
  } catch (error) {
    if (error.name === 'TimeoutError') throw error;
    // A request that found no server is no write.
    if (error.cause?.code !== 'ECONNREFUSED') outcome = { told: 'unknown', code: 'no reply' };
  }
  // As a client would. Refusals are quick, and would otherwise make up most of the writes.
  if (outcome?.code !== 'CONFLICT') await sleep(200);
  return outcome && { title, tenant: slug, ...outcome };
}

/** Holds each write against what the databases have. Gives what is wrong, and the unknown ones stored. */
export async function checkRecord(stage, writes) {
  const violations = [];
  let unknownStored = 0;
  const databases = await stage.sql('postgres', 'SELECT slug, name FROM service_database');
  for (const { slug, name } of databases) {
    const rows = await stage.sql(
      name,
      `SELECT title, string_agg(content || (SELECT count(*) FROM "PostTag" WHERE "postId" = id), ' '
        ORDER BY content) AS parts FROM "Post" WHERE title <> 'taken' GROUP BY title`,
    );
    const stored = new Map(rows.map(({ title, parts }) => [title, parts]));
    for (const { title, told, code } of writes.filter(({ tenant }) => tenant === slug)) {
      const parts = stored.get(title);
      stored.delete(title);
      const wrong = (problem) => violations.push(`Write "${title}" ${problem}.`);
      if (parts && parts !== `a${TAGS} b${TAGS}`) wrong(`is stored in part, or twice: ${parts}`);
      if (!parts && told === 'acknowledged') wrong('was acknowledged, and is missing');
      if (parts && told === 'refused') wrong(`was refused with ${code}, and is stored`);
      if (code === 'INTERNAL_SERVER_ERROR') wrong('met an error that the server did not expect');
      if (parts && told === 'unknown') unknownStored++;
    }
    for (const title of stored.keys()) violations.push(`"${title}" is in the tenant ${slug}.`);
  }
  return { violations, unknownStored };
}
