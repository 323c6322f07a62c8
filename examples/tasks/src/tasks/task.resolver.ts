import { RelayPageArgs, type Page } from 'rowhouse';
import { Arg, Args, Authorized, Ctx, FieldResolver, Int, Mutation } from 'type-graphql';
import { Query, Resolver, Root } from 'type-graphql';
import type { TasksContext } from './context.js';
import type { PersonRow, TaskRow } from './generated/database.js';
import { AddTaskInput } from './task.input.js';
import { Person, Task, TaskConnection } from './task.type.js';

// On the class, so that a query or a mutation that you add needs a sign-in too.
@Authorized()
@Resolver(() => Task)
export class TaskResolver {
  @Query(() => TaskConnection, { description: 'The tasks that have no parent, oldest first.' })
  tasks(
    @Args(() => RelayPageArgs) page: RelayPageArgs,
    @Ctx() { loaders }: TasksContext,
  ): Promise<Page<TaskRow>> {
    return loaders.task.$page({ ...page, where: { parentId: null } });
  }

  @FieldResolver(() => [Task])
  subtasks(@Root() task: TaskRow, @Ctx() { loaders }: TasksContext): Promise<TaskRow[]> {
    return loaders.task.subtasks.load(task);
  }

  @FieldResolver(() => Person, { nullable: true })
  assignee(@Root() task: TaskRow, @Ctx() { loaders }: TasksContext): Promise<PersonRow | null> {
    return loaders.task.assignee.load(task);
  }

  @Mutation(() => Task)
  async addTask(
    @Arg('input', () => AddTaskInput) { title, parentId, assignee: name }: AddTaskInput,
    @Ctx() { prisma }: TasksContext,
  ): Promise<TaskRow> {
    const person = name
      ? await prisma.person.upsert({ where: { name }, create: { name }, update: { name } })
      : undefined;
    return prisma.task.create({ data: { title, parentId, assigneeId: person?.id } });
  }

  @Mutation(() => Task)
  finishTask(@Arg('id', () => Int) id: number, @Ctx() { prisma }: TasksContext): Promise<TaskRow> {
    return prisma.task.update({ where: { id }, data: { done: true } });
  }
}
