import { connectionType } from 'rowhouse';
import { Field, Int, ObjectType } from 'type-graphql';

@ObjectType({ description: 'Someone to whom tasks are assigned.' })
export class Person {
  @Field(() => String)
  name!: string;
}

@ObjectType({ description: 'Something to do.' })
export class Task {
  @Field(() => Int)
  id!: number;

  @Field(() => String)
  title!: string;

  @Field(() => Boolean)
  done!: boolean;
}

export const TaskConnection = connectionType('Task', Task);
