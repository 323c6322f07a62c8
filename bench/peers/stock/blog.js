import 'reflect-metadata';
import { Arg, Authorized, Ctx, FieldResolver, ID, Int } from 'type-graphql';
import { Mutation, Query, Resolver, Root } from 'type-graphql';
import { PrismaClient } from '../../generated/stock/prisma/client.js';
import { decorateMethods } from '../../harness/decorate.js';
import { createLoaders } from './loaders.js';
import { serve } from './serve.js';
import { CreatePostInput, Post, PostConnection, Tag, User, UserConnection } from './types.js';

const LISTED = { id: true, slug: true, title: true, createdAt: true, authorId: true };
const slugify = (text) => text.toLowerCase().replace(/\W+/g, '-');

class PostResolver {
  async posts(take, { prisma }) {
    const where = { status: 'PUBLISHED' };
    const orderBy = [{ publishedAt: 'desc' }, { id: 'desc' }];
    return { nodes: await prisma.post.findMany({ where, orderBy, take, select: LISTED }) };
  }

  post(id, { prisma }) {
    const where = { id: Number(id), status: 'PUBLISHED' };
    return prisma.post.findFirst({ where, select: { ...LISTED, content: true } });
  }

  /** Lists leave it out. Prisma merges these calls into one statement. */
  async content({ id, content }, { prisma }) {
    return content ?? (await prisma.post.findUnique({ where: { id } })).content;
  }

  author(post, { loaders }) {
    return loaders.user.load(post.authorId);
  }

  tags(post, { loaders }) {
    return loaders.tagsOfPost.load(post.id);
  }

  async createPost({ tags, ...fields }, { prisma, user }) {
    const publishedAt = fields.status === 'PUBLISHED' ? new Date() : null;
    const links = (await ensureTags(prisma, tags)).map(({ id }) => ({ tagId: id, publishedAt }));
    const own = { slug: slugify(fields.title), authorId: user.id, publishedAt };
    const data = { ...fields, ...own, links: { createMany: { data: links } } };
    return prisma.post.create({ data, select: LISTED });
  }
}

/** One statement while the tags exist, where `connectOrCreate` sends one for each. */
async function ensureTags(prisma, names) {
  const data = names.map((name) => ({ name, nameKey: name.toLowerCase(), slug: slugify(name) }));
  const query = {
    where: { nameKey: { in: data.map((tag) => tag.nameKey) } },
    select: { id: true },
  };
  const found = await prisma.tag.findMany(query);
  if (found.length === names.length) return found;
  await prisma.tag.createMany({ data, skipDuplicates: true });
  return prisma.tag.findMany(query);
}

class UserResolver {
  async users(take, { prisma }) {
    return { nodes: await prisma.user.findMany({ orderBy: { nameKey: 'asc' }, take }) };
  }

  async posts({ id }, first, { loaders }) {
    return { nodes: await loaders.postsOfUser.load({ id, first }) };
  }
}

const first = Arg('first', () => Int);
const input = Arg('input', () => CreatePostInput);

decorateMethods(
  PostResolver,
  Resolver(() => Post),
  {
    posts: [Query(() => PostConnection), first, Ctx()],
    post: [Query(() => Post, { nullable: true }), Arg('id', () => ID), Ctx()],
    content: [FieldResolver(() => String), Root(), Ctx()],
    author: [FieldResolver(() => User), Root(), Ctx()],
    tags: [FieldResolver(() => [Tag]), Root(), Ctx()],
    createPost: [[Authorized(), Mutation(() => Post)], input, Ctx()],
  },
);
decorateMethods(
  UserResolver,
  Resolver(() => User),
  {
    users: [Query(() => UserConnection), first, Ctx()],
    posts: [FieldResolver(() => PostConnection), Root(), first, Ctx()],
  },
);

await serve({ PrismaClient, resolvers: [PostResolver, UserResolver], createLoaders });
