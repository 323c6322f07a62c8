import { ArgsType, Field, InputType } from 'type-graphql';
import { Validate, type Constraints } from '../../../index.js';
import { Role } from '../generated/prisma/enums.js';
import { nameKey, oneLine } from '../keys.js';

export const USER_FIELDS = {
  userName: {
    rule: 'User.userName',
    required: true,
    maxLength: 64,
    // The audit trail names the operator so.
    check: (name) => (nameKey(name) === 'operator' ? 'is reserved' : oneLine(name)),
  },
  email: {
    rule: 'User.email',
    required: true,
    maxLength: 254,
    check: (text) =>
      /^[^\s@\p{Cc}]+@[^\s@\p{Cc}]+$/u.test(text) ? undefined : 'must be an email address',
  },
  password: { rule: 'User.password', required: true, minLength: 8, maxLength: 256 },
  firstName: { rule: 'User.firstName', maxLength: 100, check: oneLine },
  lastName: { rule: 'User.lastName', maxLength: 100, check: oneLine },
} satisfies Record<string, Constraints>;

@InputType({ description: 'A new user.' })
export class CreateUserInput {
  @Field(() => String, { description: 'Up to 64 characters. It cannot be changed.' })
  @Validate(USER_FIELDS.userName)
  userName!: string;

  @Field(() => String, { description: 'Shown only to this user and to admins.' })
  @Validate(USER_FIELDS.email)
  email!: string;

  @Field(() => String, { description: '8 to 256 characters.' })
  @Validate(USER_FIELDS.password)
  password!: string;

  @Field(() => String, { nullable: true, description: 'The given name.' })
  @Validate(USER_FIELDS.firstName)
  firstName?: string | null;

  @Field(() => String, { nullable: true, description: 'The family name.' })
  @Validate(USER_FIELDS.lastName)
  lastName?: string | null;

  @Field(() => Role, { defaultValue: Role.AUTHOR, description: 'What the user may do.' })
  role!: Role;
}

@InputType({ description: 'Changes to a user. What is left out stays as it is.' })
export class UpdateUserInput {
  @Field(() => String, { nullable: true, description: 'Shown only to this user and to admins.' })
  @Validate({ ...USER_FIELDS.email, ifSent: true })
  email?: string;

  @Field(() => String, { nullable: true, description: "For admins. Ends the user's tokens." })
  @Validate({ ...USER_FIELDS.password, ifSent: true })
  password?: string;

  @Field(() => String, { nullable: true, description: 'The given name. Null removes it.' })
  @Validate({ ...USER_FIELDS.firstName, ifSent: true })
  firstName?: string | null;

  @Field(() => String, { nullable: true, description: 'The family name. Null removes it.' })
  @Validate({ ...USER_FIELDS.lastName, ifSent: true })
  lastName?: string | null;

  @Field(() => Role, { nullable: true, description: 'For admins.' })
  @Validate({ notNull: true, ifSent: true })
  role?: Role;
}

@ArgsType()
export class ChangePasswordArgs {
  @Field(() => String, { description: 'The password until now.' })
  current!: string;

  @Field(() => String, { description: 'The new one, of 8 to 256 characters.' })
  @Validate(USER_FIELDS.password)
  next!: string;
}
