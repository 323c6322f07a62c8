// What a release is asked. Its answers are recorded with the questions, so a change here only
// reaches the next release. A step that `varies` is held to the shape of its answer.
import { readFileSync } from 'node:fs';
import { join } from 'node:path';

export const PASSWORD = 'sample password';

/** For each setting a value that is not its default, and one that is refused. */
export const SETTINGS = {
  DATABASE_URL: ['postgresql://127.0.0.1/control', 'control'],
  ROWHOUSE_SERVER_EU: ['postgres://127.0.0.1/eu', 'eu'],
  ROWHOUSE_DATA_DIR: ['data'],
  HOST: ['0.0.0.0', 'a b'],
  PORT: ['0', 'any'],
  ROWHOUSE_SECRET: ['a sample secret of 32 characters', 'short'],
  ROWHOUSE_ADMIN_TOKEN: ['a-sample-token-of-32-characters.', 'short'],
  ROWHOUSE_MAX_CONNECTIONS: ['12', 'many'],
  ROWHOUSE_BASE_DOMAIN: ['example.test', 'a b'],
  ROWHOUSE_CORS_ORIGINS: ['https://a.example.com,https://b.example.com', 'a b'],
  ROWHOUSE_RATE_LIMIT: ['0', 'many'],
  ROWHOUSE_TIMEOUT_MS: ['60000', 'long'],
  ROWHOUSE_LOG_LEVEL: ['warn', 'loud'],
  NODE_ENV: ['production'],
};

const operator = { authorization: `Bearer ${SETTINGS.ROWHOUSE_ADMIN_TOKEN[0]}` };

export const ask = (query, headers = operator, path = '/graphql') => ({
  route: `POST ${path}`,
  headers: { 'x-tenant': 'acme', ...headers },
  body: { query },
});
export const askAdmin = (query) => ({
  route: 'POST /admin/graphql',
  headers: operator,
  body: { query },
});

export const LOGIN = `mutation { login(userName: "ada", password: "${PASSWORD}") { token } }`;
export const LISTS = ['posts', 'tags', 'users', 'auditTrail'];

/** Before a server has run, and so before the jobs have. */
export const readings = (day) => [
  { line: 'tenant list --json' },
  { line: 'jobs list --tenant acme --json' },
  { line: `usage --from ${day} --to ${day} --tenant acme --csv` },
  { line: `usage --from ${day} --to ${day} --json` },
];

/** What the tenant holds once its jobs have run. Its archive must give the same. */
export function contents(cursors) {
  const post = 'id slug title content status version publishedAt author { userName } tags { name }';
  const entry = 'id at actor requestId entity entityId action before after statement';
  const page = (list, fields) =>
    `${list}(after: "${cursors[list]}") { nodes { ${fields} } pageInfo { hasNextPage } }`;
  const notes = (query) => ask(query, operator, '/notes/graphql');
  return [
    ask(
      `{ posts { nodes { ${post} } } drafts: posts(status: DRAFT) { nodes { ${post} createdAt updatedAt } } }`,
    ),
    ask('{ users { nodes { id userName email firstName lastName role } } }'),
    ask('{ posts(search: "café") { nodes { slug } } importJob(id: 1) { state postsImported } }'),
    ask(`{ ${page('posts', 'slug')} ${page('tags', 'slug')} ${page('users', 'userName')} }`),
    ask(`{ ${page('auditTrail', entry)} }`),
    ask('{ auditTrail(first: 100) { nodes { actor entity entityId action } } }'),
    ask('{ validationRules { field required minLength maxLength oneOf } }'),
    notes('{ notes { edges { cursor node { id title due replies { title } } } } }'),
    ...[
      ask(LOGIN, {}),
      ask(`mutation { updatePost(id: 1, input: { title: "${'x'.repeat(31)}" }) { id } }`),
      notes(`mutation { addNote(input: { title: "${'x'.repeat(21)}" }) { id } }`),
    ].map((step) => ({ ...step, varies: true })),
  ];
}

export function requests(token, project) {
  const user = { authorization: `Bearer ${token}` };
  const origin = 'https://b.example.com';
  const name = '{ user(userName: "ada") { id } }';
  const tenant = 'id slug name domains status server requestsPerSecond monthlyQuota createdAt';
  return [
    { route: 'POST /graphql', headers: user, body: { query: '{ me { userName role } }' } },
    ask('mutation { createPost(input: { title: "New", content: "" }) { id slug } }', user),
    ask('{ auditTrail(first: 1) { nodes { actor entity entityId action } } }', user),
    ask('{ notes { nodes { title } } }', { 'x-app': 'app' }, '/board/graphql'),
    ask('{ notes { nodes { title } } }', { 'x-tenant': 'sample' }, '/notes/graphql'),
    askAdmin(`{ tenant(slug: "acme") { ${tenant} databases { service pendingMigrations } } }`),
    { route: 'POST /graphql', headers: { host: 'acme.example.test' }, body: { query: name } },
    { route: 'POST /graphql', headers: { host: 'blog.example.com' }, body: [{ query: name }] },
    { route: `GET /graphql?query=${encodeURIComponent(name)}`, headers: { 'x-tenant': 'acme' } },
    {
      ...ask(name, { origin, 'x-request-id': 'r1' }),
      wanted: ['access-control-allow-origin', 'x-request-id'],
    },
    { ...ask(name, { 'x-tenant': 'nobody' }), varies: true },
    {
      route: 'POST /import/wordpress',
      headers: { ...user, 'content-type': 'application/xml' },
      body: readFileSync(join(project, 'export.xml'), 'utf8'),
    },
    { route: 'GET /', wanted: ['location'] },
    { route: 'GET /graphql', headers: { accept: 'text/html' }, wanted: ['location'] },
    { route: 'GET /playground?service=notes' },
    { route: 'GET /healthz' },
    { route: 'GET /readyz' },
    { route: 'GET /metrics', headers: operator },
  ];
}

/** Lines of one group run at once. */
export const changes = [
  [
    { line: 'tenant create beta --server default --name Beta --json' },
    { line: 'tenant export acme again.rowhouse' },
    { line: 'jobs retry --all --tenant acme --json' },
  ],
  [
    { line: 'blog import export.xml --tenant beta --json' },
    {
      line: 'blog add-user eve --email eve@example.com --first-name Eve --last-name Sample --admin --tenant beta --json',
      input: PASSWORD,
    },
    { line: 'notes count all --unit notes --tenant beta --json', input: 'secret' },
  ],
  [
    { line: 'tenant move beta eu --json' },
    { line: 'audit prune --before 2000-01-01 --tenant acme --json' },
  ],
  [{ line: 'tenant prune beta --yes --json' }, { line: 'tenant status acme read-only --json' }],
  [{ line: 'tenant delete beta --yes' }, { line: 'maintenance off' }],
].map((group) => group.map((step) => ({ ...step, varies: true })));
