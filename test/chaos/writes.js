// The kinds of write. Each has its request, the rows that it must leave (none if it must fail),
// and the reply that goes with those rows.

/** A service's rows, under the labels of the writes that made them. */
export const ROWS = {
  blog: `SELECT title AS label, id,
      content || (SELECT count(*) FROM "PostTag" WHERE "postId" = id) AS contents
    FROM "Post" WHERE title <> 'taken' ORDER BY content`,
  depot: `SELECT label, id, ticket,
      (SELECT string_agg(name, ' ' ORDER BY name) FROM "Item" WHERE "parcelId" = p.id) AS contents
    FROM "Parcel" p`,
};

// Slugs are made from the titles, so a write that ran twice would be stored twice.
const POSTS = `mutation ($a: CreatePostInput!, $b: CreatePostInput!) {
  a: createPost(input: $a) { id } b: createPost(input: $b) { id } }`;

/** Two posts with three tags each. */
function posts(name, { slug, rows }) {
  function request(title, number) {
    const tags = [`topic ${number % 7}`, `series ${Math.floor(number / 200)}`, 'chaos'];
    const a = { title, content: 'a', tags, status: 'PUBLISHED' };
    return { query: POSTS, variables: { a, b: { ...a, content: 'b', slug } } };
  }
  const reply = ([a, b]) => ({ a: { id: `${a.id}` }, b: { id: `${b.id}` } });
  return { name, service: 'blog', request, rows, reply };
}

/** A mutation of project/src/packing.resolver.ts. */
function parcel(name, { items, saw, contended }) {
  const query = `mutation ($label: String!) { ${name}(label: $label) { id saw } }`;
  return {
    name,
    service: 'depot',
    contended,
    request: (label) => ({ query, variables: { label } }),
    rows: items && [items],
    reply: ([{ id, ticket }]) => ({ [name]: { id, saw: saw ?? [`${ticket}`] } }),
  };
}

const WRITES = [
  posts('twoPosts', { slug: null, rows: ['a3', 'b3'] }),
  posts('takenSlug', { slug: 'taken' }),
  parcel('besideMissedDelete', { items: 'a b', saw: ['P2025'] }),
  parcel('besideMissedRead', { items: 'a b', saw: ['P2025', '2', 'a b'] }),
  parcel('caughtNestedWrite', { items: 'a b', saw: ['P2018'] }),
  parcel('keysInCapitals', { items: 'a b', saw: ['ada', 'ben'] }),
  parcel('listedTransactions', { items: 'b c', saw: ['c', 'a', 'P2002'] }),
  parcel('nestedTransactions', { items: 'c e', saw: ['P2025', 'e'] }),
  parcel('nextTicket', { items: 'a b', contended: true }),
  parcel('caughtStatement', {}),
];

/** Kinds are dealt in turn. The blog's write comes four times, and those that fail come once. */
export const DECK = [...WRITES, ...WRITES.filter(({ rows }) => rows), WRITES[0], WRITES[0]];
