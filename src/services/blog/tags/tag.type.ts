import { Field, ID, ObjectType } from 'type-graphql';
import { connectionType } from '../../../index.js';

@ObjectType({ description: 'A topic that posts share.' })
export class Tag {
  @Field(() => ID, { description: 'Unique among the tags of this tenant.' })
  id!: number;

  @Field(() => String, { description: 'A unique name for URLs.' })
  slug!: string;

  @Field(() => String, { description: 'As it was first written. Matched without regard to case.' })
  name!: string;
}

export const TagConnection = connectionType('Tag', Tag);
