import { Field, InputType, Int, ObjectType } from 'type-graphql';

@ObjectType({
  description: "This tenant's own limits on an input field, on top of the built-in ones.",
})
@InputType('ValidationRuleInput', {
  description: 'A rule. It can only tighten the built-in limits.',
})
export class ValidationRule {
  @Field(() => String, { description: 'Such as "Post.title".' })
  field!: string;

  @Field(() => Boolean, { defaultValue: false, description: 'It must be neither null nor blank.' })
  required!: boolean;

  @Field(() => Int, { nullable: true, description: 'The fewest characters, as a person counts.' })
  minLength?: number | null;

  @Field(() => Int, { nullable: true, description: 'The most characters, as a person counts.' })
  maxLength?: number | null;

  @Field(() => [String], { nullable: true, description: 'The only values allowed.' })
  oneOf?: readonly string[] | null;
}
