import { BLOG_POSTS, CONTENT, TAGS, tagName } from './seed.js';

export const POST_FIELDS = 'id title createdAt author { userName } tags { name }';

/** What the blog is asked. `variables` gives those of the nth request. */
export const WORKS = {
  feed: {
    title: 'The feed: 20 posts with author and tags',
    query: `{ posts(first: 20) { nodes { ${POST_FIELDS} } } }`,
  },
  post: {
    title: 'One post with content, author and tags',
    query: `query ($id: ID!) { post(id: $id) { content ${POST_FIELDS} } }`,
    variables: (n) => ({ id: 1 + (n % BLOG_POSTS) }),
  },
  users: {
    title: '20 users, with five posts each, with tags',
    query:
      '{ users(first: 20) { nodes { userName posts(first: 5) { nodes { id title tags { name } } } } } }',
  },
  create: {
    title: 'createPost with three tags, signed in',
    query:
      'mutation ($input: CreatePostInput!) { createPost(input: $input) { id slug title author { userName } tags { name } } }',
    variables: (n) => ({
      input: {
        title: `New post ${n}`,
        content: CONTENT,
        status: 'PUBLISHED',
        tags: [0, 1, 2].map((step) => tagName(1 + ((n + 7 * step) % TAGS))),
      },
    }),
    signedIn: true,
  },
};

/** A function that gives the next request of a work. */
export function requestsOf({ query, variables, signedIn }, { tenant, token }) {
  let n = 0;
  return () => ({ tenant, token: signedIn && token, query, variables: variables?.(n++) });
}
