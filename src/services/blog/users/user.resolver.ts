import { Arg, Args, Authorized, Ctx, FieldResolver, ID, Mutation } from 'type-graphql';
import { Query, Resolver, Root } from 'type-graphql';
import { RelayPageArgs, type Page } from '../../../index.js';
import type { BlogContext } from '../context.js';
import type { PostRow, UserRow } from '../generated/database.js';
import { Role } from '../generated/prisma/enums.js';
import { nameKey, notExactlyOne } from '../keys.js';
import { postsOfAuthor } from '../posts/lists.js';
import { PostConnection } from '../posts/post.type.js';
import { changePassword, justSignedIn, logIn } from './sessions.js';
import { ChangePasswordArgs, CreateUserInput, UpdateUserInput } from './user.input.js';
import { AuthPayload, User, UserConnection } from './user.type.js';
import { createUser, deleteUser, findUser, updateUser } from './users.js';

const PRIVATE = { nullable: true, description: 'Null unless the viewer is this user or an admin.' };

@Resolver(() => User)
export class UserResolver {
  @Query(() => User, { nullable: true, description: 'The signed-in user, if there is one.' })
  me(@Ctx() { viewer, loaders }: BlogContext): Promise<UserRow | null> | null {
    return viewer?.id ? loaders.user.byId.load(viewer.id) : null;
  }

  @Query(() => User, { nullable: true, description: 'One user, by exactly one of the arguments.' })
  user(
    @Arg('id', () => ID, { nullable: true }) id: string | null | undefined,
    @Arg('userName', () => String, { nullable: true }) userName: string | null | undefined,
    @Ctx() context: BlogContext,
  ): Promise<UserRow | null> {
    if (id != null && userName == null) return findUser(context, id);
    if (id == null && userName != null)
      return context.loaders.user.byNameKey.load(nameKey(userName));
    throw notExactlyOne('userName');
  }

  @Query(() => UserConnection, { description: 'All users, by user name.' })
  users(
    @Args(() => RelayPageArgs) page: RelayPageArgs,
    @Ctx() { loaders }: BlogContext,
  ): Promise<Page<UserRow>> {
    return loaders.user.$page({ ...page, orderBy: { nameKey: 'asc' } });
  }

  @FieldResolver(() => String, PRIVATE)
  email(@Root() user: UserRow, @Ctx() context: BlogContext): string | null {
    return seesDetails(context, user) ? user.email : null;
  }

  @FieldResolver(() => Role, PRIVATE)
  role(@Root() user: UserRow, @Ctx() context: BlogContext): Role | null {
    return seesDetails(context, user) ? user.role : null;
  }

  @FieldResolver(() => PostConnection, { description: 'Their published posts, newest first.' })
  posts(
    @Root() user: UserRow,
    @Args(() => RelayPageArgs) page: RelayPageArgs,
    @Ctx() context: BlogContext,
  ): Promise<Page<PostRow>> {
    return postsOfAuthor(context, user, page);
  }

  @Mutation(() => AuthPayload, { description: 'Signs in. Repeated failures are slowed down.' })
  login(
    @Arg('userName', () => String) userName: string,
    @Arg('password', () => String) password: string,
    @Ctx() context: BlogContext,
  ): Promise<AuthPayload> {
    return logIn(context, userName, password);
  }

  @Authorized()
  @Mutation(() => AuthPayload, { description: "Sets one's own password, and ends earlier tokens." })
  changePassword(
    @Args(() => ChangePasswordArgs) { current, next }: ChangePasswordArgs,
    @Ctx() context: BlogContext,
  ): Promise<AuthPayload> {
    return changePassword(context, current, next);
  }

  @Authorized(Role.ADMIN)
  @Mutation(() => User, { description: 'Adds a user. For admins: there is no open sign-up.' })
  createUser(
    @Arg('input', () => CreateUserInput) input: CreateUserInput,
    @Ctx() context: BlogContext,
  ): Promise<UserRow> {
    return createUser(context, input);
  }

  @Authorized()
  @Mutation(() => User, { description: 'Changes oneself or, for admins, any user.' })
  updateUser(
    @Arg('id', () => ID) id: string,
    @Arg('input', () => UpdateUserInput) input: UpdateUserInput,
    @Ctx() context: BlogContext,
  ): Promise<UserRow> {
    return updateUser(context, id, input);
  }

  @Authorized(Role.ADMIN)
  @Mutation(() => ID, { description: 'For admins. CONFLICT if posts would lose their author.' })
  deleteUser(
    @Arg('id', () => ID) id: string,
    @Arg('reassignPostsTo', () => ID, { nullable: true }) heirId: string | null | undefined,
    @Ctx() context: BlogContext,
  ): Promise<number> {
    return deleteUser(context, id, heirId);
  }
}

function seesDetails({ viewer }: BlogContext, user: UserRow): boolean {
  return viewer?.isAdmin === true || viewer?.id === user.id || justSignedIn.has(user);
}
