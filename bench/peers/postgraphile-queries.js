// The works in PostGraphile's own names. Aliases give the answers the blog's shape, except that
// each tag stands inside its link, and that the tags are not sorted.
const NEWEST = 'condition: { status: PUBLISHED }, orderBy: [PUBLISHED_AT_DESC, ROW_ID_DESC]';
const TAGS = 'tags: postTagsByPostIdList { tag: tagByTagId { name } }';
const POST = `id: rowId title createdAt author: userByAuthorId { userName } ${TAGS}`;

export const POSTGRAPHILE_QUERIES = {
  feed: `{ posts: allPosts(first: 20, ${NEWEST}) { nodes { ${POST} } } }`,
  post: `query ($id: Int!) { post: postByRowId(rowId: $id) { content ${POST} } }`,
  users: `{ users: allUsers(first: 20, orderBy: NAME_KEY_ASC) { nodes { userName
    posts: postsByAuthorId(first: 5, ${NEWEST}) { nodes { id: rowId title ${TAGS} } } } } }`,
  // It has no viewer to look up.
  client: `query Feed($first: Int!, $withTags: Boolean!) {
      posts: allPosts(first: $first, ${NEWEST}) { nodes { ...PostCard __typename } __typename }
    }
    fragment PostCard on Post {
      id: rowId title createdAt author: userByAuthorId { ...Byline __typename }
      tags: postTagsByPostIdList @include(if: $withTags) { tag: tagByTagId { id: rowId name __typename } }
      __typename
    }
    fragment Byline on User { id: rowId userName __typename }`,
};
