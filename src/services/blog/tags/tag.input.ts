import { ArgsType, Field, ID } from 'type-graphql';
import { Validate, type Constraints } from '../../../index.js';
import { oneLine } from '../keys.js';

export const TAG_NAME: Constraints = {
  rule: 'Tag.name',
  required: true,
  maxLength: 100,
  check: oneLine,
};

@ArgsType()
export class AddTagArgs {
  @Field(() => ID)
  postId!: string;

  @Field(() => String, { description: 'Up to 100 characters. A new tag is created.' })
  @Validate(TAG_NAME)
  name!: string;
}
