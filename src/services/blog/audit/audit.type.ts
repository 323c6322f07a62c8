import { GraphQLJSON } from 'graphql-scalars';
import { ArgsType, Field, ID, ObjectType, registerEnumType } from 'type-graphql';
import { DateTime, RelayPageArgs, connectionType } from '../../../index.js';

const AuditAction = { INSERT: 'INSERT', UPDATE: 'UPDATE', DELETE: 'DELETE' };
registerEnumType(AuditAction, { name: 'AuditAction', description: 'What was done to a row.' });

@ObjectType({ description: 'One change to one row.' })
export class AuditEntry {
  @Field(() => ID, { description: 'Later entries have higher ids.' })
  id!: string;

  @Field(() => DateTime, { description: 'When the row changed.' })
  at!: Date;

  @Field(() => String, {
    description:
      'A user name, "operator", or the database role for a change made outside the server.',
  })
  actor!: string;

  @Field(() => String, {
    nullable: true,
    description: 'The x-request-id of the request behind it.',
  })
  requestId!: string | null;

  @Field(() => String, { description: 'The model: "Post", "PostTag", "Tag" or "User".' })
  entity!: string;

  @Field(() => ID, { description: "The row's id. A PostTag has `postId:tagId`." })
  entityId!: string;

  @Field(() => AuditAction, { description: 'What was done.' })
  action!: string;

  @Field(() => GraphQLJSON, { nullable: true, description: 'The row before. Secrets are masked.' })
  before!: unknown;

  @Field(() => GraphQLJSON, { nullable: true, description: 'The row after. Secrets are masked.' })
  after!: unknown;

  @Field(() => String, { description: 'The SQL, with placeholders in place of values.' })
  statement!: string;
}

export const AuditEntryConnection = connectionType('AuditEntry', AuditEntry);

@ArgsType()
export class AuditTrailArgs extends RelayPageArgs {
  @Field(() => String, { nullable: true, description: 'Only this model, such as "Post".' })
  entity?: string | null;

  @Field(() => ID, { nullable: true, description: 'Only the row with this id.' })
  entityId?: string | null;
}
