import { BLOG_POSTS, CONTENT, TAGS, tagName } from './seed.js';

export const POST_FIELDS = 'id title createdAt author { userName } tags { name }';

const READ_TARGETS = { stock: 3.5, postgraphile: 1.5 };

/**
 * What the blog is asked. `variables` gives those of the nth request, and `targets` how many times
 * a peer's rate Rowhouse is to reach. The work that writes is the last, so the others read the same rows.
 */
export const WORKS = {
  feed: {
    title: 'The feed: 20 posts with author and tags',
    query: `{ posts(first: 20) { nodes { ${POST_FIELDS} } } }`,
    targets: READ_TARGETS,
  },
  post: {
    title: 'One post with content, author and tags',
    query: `query ($id: ID!) { post(id: $id) { content ${POST_FIELDS} } }`,
    variables: (n) => ({ id: 1 + (n % BLOG_POSTS) }),
    targets: READ_TARGETS,
  },
  users: {
    title: '20 users, with five posts each, with tags',
    query:
      '{ users(first: 20) { nodes { userName posts(first: 5) { nodes { id title tags { name } } } } } }',
    targets: READ_TARGETS,
  },
  client: {
    title: 'The feed as Apollo Client sends it, signed in',
    query: `query Feed($first: Int!, $withTags: Boolean!) {
        posts(first: $first) { nodes { ...PostCard __typename } __typename }
      }
      fragment PostCard on Post {
        id title createdAt author { ...Byline __typename }
        tags @include(if: $withTags) { id name __typename } __typename
      }
      fragment Byline on User { id userName __typename }`,
    variables: () => ({ first: 20, withTags: true }),
    more: {
      operationName: 'Feed',
      extensions: { clientLibrary: { name: '@apollo/client', version: '4.3.8' } },
    },
    signedIn: true,
    targets: {},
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
    targets: { stock: 1.1 },
  },
};

/** A function that gives the next request of a work. */
export function requestsOf({ query, variables, more, signedIn }, { tenant, token }) {
  let n = 0;
  return () => ({ tenant, token: signedIn && token, query, variables: variables?.(n++), more });
}
