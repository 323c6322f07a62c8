import { GraphQLError } from 'graphql';
import { DateTime, PageArgs, Validate, connectionType } from 'rowhouse';
import { defineEvent, defineJob, endSubscription } from 'rowhouse';
import type { Constraints, Context, Job, Page, TenantEvent, Viewer } from 'rowhouse';
import { Arg, Args, Authorized, Ctx, Extensions, Field, FieldResolver } from 'type-graphql';
import { InputType, Int, Mutation, ObjectType, Query, Resolver } from 'type-graphql';
import { Root, Subscription } from 'type-graphql';
import type { Database, NoteRow } from './generated/database.js';

export interface Reader extends Viewer {
  via: string;
}

export type NotesContext = Context<Database, Reader, { journal: string[]; greeting: string }>;

export const TITLE: Constraints = {
  rule: 'Note.title',
  required: true,
  minLength: 2,
  maxLength: 40,
  maxBytes: 60,
  check: (text) => (text.includes('!') ? 'must be calm' : undefined),
};

const added: TenantEvent<number> = defineEvent<number>('added');

export const reply: Job<NotesContext, { to: number }> = defineJob({
  name: 'reply',
  attempts: 1,
  timeoutMs: 60_000,
  async run({ prisma, actor }: NotesContext, { to }: { to: number }) {
    if (to < 0) throw new Error('No such note');
    await prisma.note.create({ data: { title: `Re ${to}, by ${actor}`, parentId: to } });
  },
  async onFailure({ prisma }, { to }, error) {
    await prisma.note.create({ data: { title: `${to}: ${(error as Error).message}` } });
  },
});

export class Stamp {}

@ObjectType()
export class Orphan {
  @Field(() => Stamp)
  stamp!: Stamp;
}

@ObjectType()
class Note {
  @Field(() => Int)
  id!: number;

  @Field(() => String)
  title!: string;

  @Field(() => DateTime, { nullable: true })
  due!: Date | null;
}

const NoteConnection = connectionType('Note', Note);

@InputType()
class NoteInput {
  @Field(() => String)
  @Validate(TITLE)
  title!: string;

  @Field(() => [String], { nullable: true })
  @Validate({ ifSent: true, notNull: true, maxItems: 2, oneOf: ['red', 'blue'] })
  words?: string[];

  @Field(() => DateTime, { nullable: true })
  due?: Date;
}

@Resolver(() => Note)
export class NoteResolver {
  constructor(private readonly madeBy: string) {}

  @Query(() => NoteConnection)
  notes(
    @Args(() => PageArgs) page: PageArgs,
    @Ctx() { loaders }: NotesContext,
  ): Promise<Page<NoteRow>> {
    return loaders.note.$page({ ...page, where: { parentId: null }, orderBy: { due: 'desc' } });
  }

  @FieldResolver(() => [Note])
  @Extensions({ maxItems: 5 })
  replies(@Root() note: NoteRow, @Ctx() { loaders }: NotesContext): Promise<NoteRow[]> {
    return loaders.note.replies.load(note);
  }

  @Query(() => [String])
  about(@Ctx() context: NotesContext): unknown[] {
    const { tenant, viewer, actor, requestId, client, headers, dependencies, signal } = context;
    context.log.debug({ tenantId: tenant.id }, 'Asked');
    return [
      ...[this.madeBy, tenant.name, String(viewer?.via), String(actor), requestId],
      ...[client.name, client.userAgent, headers['x-app'], dependencies.greeting, signal.aborted],
    ];
  }

  @Authorized('ADMIN')
  @Query(() => String)
  refused(): never {
    throw new GraphQLError('Not today', { extensions: { code: 'CLOSED' } });
  }

  @Mutation(() => String)
  signIn(@Arg('name', () => String) name: string, @Ctx() context: NotesContext): Promise<string> {
    return context.withoutConnection(() => context.signToken({ name }, { expiresInSeconds: 3600 }));
  }

  @Mutation(() => Note)
  async addNote(
    @Arg('input', () => NoteInput) { title, words, due }: NoteInput,
    @Ctx() context: NotesContext,
  ): Promise<NoteRow> {
    const { journal } = context.dependencies;
    context.afterCommit(() => journal.push(`added ${title}`));
    const note = await context.prisma.note.create({ data: { title, words, due } });
    await reply.enqueue(context, { to: note.id });
    added.publish(context, note.id, { key: 'all' });
    return note;
  }

  @Subscription(() => Note, {
    subscribe: ({ context }) => added.subscribe(context, { key: 'all', first: 1 }),
  })
  nextNote(@Root() id: number, @Ctx() context: NotesContext): Promise<NoteRow | null> {
    if (id !== 1) endSubscription(context);
    return context.loaders.note.byId.load(id);
  }
}
