import { decorateMethods, decoratedClass } from '../harness/decorate.js';

const omit = { content: true };
const PUBLISHED = { status: 'PUBLISHED' };
const NEWEST = { where: PUBLISHED, orderBy: [{ publishedAt: 'desc' }, { id: 'desc' }], omit };
const LINKS = { include: { tag: true } };

/** Reads through Prisma alone. Each contestant passes its own copy of type-graphql. */
export function plainResolvers(typeGraphql) {
  const { Arg, Ctx, Field, FieldResolver, ID, ObjectType, Query, Resolver, Root } = typeGraphql;
  const [id, text] = [Field(() => ID), Field(() => String)];
  const type = (name, fields) => decoratedClass(name, ObjectType(), fields);
  const User = type('User', { id, userName: text });
  const Tag = type('Tag', { id, name: text });
  const Post = type('Post', { id, title: text, createdAt: Field(() => Date) });

  class PostResolver {
    post(key, { prisma }) {
      return prisma.post.findUnique({ where: { id: Number(key), ...PUBLISHED }, omit });
    }

    posts({ prisma }) {
      return prisma.post.findMany({ ...NEWEST, take: 20 });
    }

    included({ prisma }) {
      return prisma.post.findMany({ ...NEWEST, take: 20, include: { author: true, links: LINKS } });
    }

    author({ author, authorId }, { prisma }) {
      return author ?? prisma.user.findUnique({ where: { id: authorId } });
    }

    async tags(post, { prisma }) {
      const where = { id: post.id };
      const links = post.links ?? (await prisma.post.findUnique({ where }).links(LINKS));
      return links.map(({ tag }) => tag);
    }
  }
  decorateMethods(
    PostResolver,
    Resolver(() => Post),
    {
      post: [Query(() => Post), Arg('id', () => ID), Ctx()],
      posts: [Query(() => [Post]), Ctx()],
      included: [Query(() => [Post]), Ctx()],
      author: [FieldResolver(() => User), Root(), Ctx()],
      tags: [FieldResolver(() => [Tag]), Root(), Ctx()],
    },
  );
  return [PostResolver];
}
