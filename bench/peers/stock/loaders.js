import DataLoader from 'dataloader';

export function createLoaders(prisma) {
  return {
    user: new DataLoader(async (ids) => {
      const users = await prisma.user.findMany({ where: { id: { in: ids } } });
      const byId = new Map(users.map((user) => [user.id, user]));
      return ids.map((id) => byId.get(id));
    }),

    tagsOfPost: new DataLoader(async (ids) => {
      const links = await prisma.postTag.findMany({
        where: { postId: { in: ids } },
        select: { postId: true, tag: { select: { id: true, name: true } } },
        orderBy: { tag: { nameKey: 'asc' } },
      });
      const byPost = Map.groupBy(links, (link) => link.postId);
      return ids.map((id) => byPost.get(id)?.map((link) => link.tag) ?? []);
    }),

    // In SQL, because Prisma's nested `take` reads all the posts of each author.
    postsOfUser: new DataLoader(
      async (keys) => {
        const posts = await prisma.$queryRaw`
          SELECT p.* FROM unnest(${keys.map(({ id }) => id)}::int[]) AS author, LATERAL (
            SELECT id, slug, title, "createdAt", "authorId" FROM "Post"
            WHERE "authorId" = author AND status = 'PUBLISHED'
            ORDER BY "publishedAt" DESC, id DESC
            LIMIT ${Math.max(...keys.map(({ first }) => first))}) p`;
        const byAuthor = Map.groupBy(posts, (post) => post.authorId);
        return keys.map(({ id, first }) => byAuthor.get(id)?.slice(0, first) ?? []);
      },
      { cache: false },
    ),
  };
}
