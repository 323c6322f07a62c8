import { Field, ID, Int, ObjectType, registerEnumType } from 'type-graphql';
import { DateTime, connectionType } from '../../../index.js';
import { PostStatus } from '../generated/prisma/enums.js';

registerEnumType(PostStatus, {
  name: 'PostStatus',
  description: 'Who can see a post.',
  valuesConfig: {
    DRAFT: { description: 'Its author and admins.' },
    PUBLISHED: { description: 'Everyone.' },
  },
});

@ObjectType({ description: 'An article.' })
export class Post {
  @Field(() => ID, { description: 'Unique among the posts of this tenant.' })
  id!: number;

  @Field(() => String, { description: 'A unique name for URLs. It stays when the title changes.' })
  slug!: string;

  @Field(() => String, { description: 'The headline.' })
  title!: string;

  @Field(() => PostStatus, { description: 'Who can see it.' })
  status!: PostStatus;

  @Field(() => DateTime, { description: 'When it was created.' })
  createdAt!: Date;

  @Field(() => DateTime, { description: 'When it or its tags last changed.' })
  updatedAt!: Date;

  @Field(() => DateTime, {
    nullable: true,
    description: 'When it was published. Null for a draft.',
  })
  publishedAt!: Date | null;

  @Field(() => Int, { description: 'Goes up with each change. See `expectedVersion`.' })
  version!: number;
}

export const PostConnection = connectionType('Post', Post);
