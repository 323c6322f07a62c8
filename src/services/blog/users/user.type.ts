import { Field, ID, ObjectType, registerEnumType } from 'type-graphql';
import { connectionType } from '../../../index.js';
import type { UserRow } from '../generated/database.js';
import { Role } from '../generated/prisma/enums.js';

registerEnumType(Role, {
  name: 'Role',
  description: 'What a user may do.',
  valuesConfig: {
    ADMIN: { description: 'Manages users, rules and imports, and every post.' },
    AUTHOR: { description: 'Writes posts, and changes their own.' },
  },
});

@ObjectType({ description: 'Someone who writes on this blog.' })
export class User {
  @Field(() => ID, { description: 'Unique among the users of this tenant.' })
  id!: number;

  @Field(() => String, { description: 'Unique, without regard to letter case.' })
  userName!: string;

  @Field(() => String, { nullable: true, description: 'The given name.' })
  firstName!: string | null;

  @Field(() => String, { nullable: true, description: 'The family name.' })
  lastName!: string | null;
}

export const UserConnection = connectionType('User', User);

@ObjectType({ description: 'A signed-in user.' })
export class AuthPayload {
  @Field(() => String, { description: 'Send as `authorization: Bearer <token>`. Lasts 12 hours.' })
  token!: string;

  @Field(() => User, { description: 'Whose token it is.' })
  user!: UserRow;
}
