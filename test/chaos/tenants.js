import { until } from './patience.js';
import { OUTAGES } from './record.js';

const ADA = 'userName: "ada", password: "correct horse"';

/** A new tenant with a token for each service, and a post whose slug is "taken". */
export async function addTenant(stage, slug) {
  const bearer = (token) => ({ authorization: `Bearer ${token}` });
  async function mutate(path, headers, fields) {
    const { data, code } = await stage.post({ path, headers, query: `mutation { ${fields} }` });
    if (code && !OUTAGES.has(code)) throw new Error(`${code} for ${fields} in ${slug}.`);
    return data;
  }
  // On a busy machine even these can time out.
  const insist = (...request) => until(`the tenant ${slug}`, () => mutate(...request));

  const operator = bearer(stage.adminToken);
  await insist('/admin/graphql', operator, `createTenant(input: { slug: "${slug}" }) { slug }`);
  const { login } = await insist(
    '/graphql',
    { ...operator, 'x-tenant': slug },
    `createUser(input: { ${ADA}, email: "ada@example.com" }) { id } login(${ADA}) { token }`,
  );
  const { signIn } = await insist('/depot/graphql', { 'x-tenant': slug }, 'signIn');
  const blog = { path: '/graphql', headers: bearer(login.token) };
  const depot = { path: '/depot/graphql', headers: bearer(signIn) };
  await insist(
    blog.path,
    blog.headers,
    'createPost(input: { title: "taken", content: "" }) { id }',
  );
  // Each service counts the writes that were begun, and those that were acknowledged.
  const counts = { begun: 0, acknowledged: 0 };
  return { slug, blog: { ...blog, ...counts }, depot: { ...depot, ...counts } };
}
