import { Validate } from 'rowhouse';
import { Field, InputType, Int } from 'type-graphql';

@InputType()
export class AddTaskInput {
  @Validate({ required: true, maxLength: 200 })
  @Field(() => String)
  title!: string;

  @Field(() => Int, { nullable: true, description: 'Makes it a subtask of this task.' })
  parentId?: number | null;

  @Validate({ minLength: 1, maxLength: 100 })
  @Field(() => String, { nullable: true, description: 'A name. A new one adds a person.' })
  assignee?: string | null;
}
