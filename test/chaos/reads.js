// What readers ask each service. `writes` gives the number of writes that an answer shows, and
// `expected` the whole answer for that number: all of its fields read one snapshot.
export const READS = {
  blog: {
    query: '{ me { userName } posts(first: 1) { totalCount } }',
    writes: ({ posts }) => Math.floor(posts.totalCount / 2),
    expected: (writes) => ({ me: { userName: 'ada' }, posts: { totalCount: 2 * writes } }),
  },
  depot: {
    query: '{ lost parcels items packed }',
    writes: ({ packed }) => packed,
    expected: (writes) => ({ lost: 'P2025', parcels: writes, items: 2 * writes, packed: writes }),
  },
};
