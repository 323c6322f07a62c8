import { ArgsType, Field, InputType } from 'type-graphql';
import { RelayPageArgs, Validate, type Constraints } from '../../../index.js';
import { PostStatus } from '../generated/prisma/enums.js';
import { TAG_NAME } from '../tags/tag.input.js';

export const MAX_TAGS = 100;

export const POST_FIELDS = {
  title: { rule: 'Post.title', required: true, maxLength: 300 },
  content: { rule: 'Post.content', notNull: true, maxBytes: 2 ** 20 },
  slug: {
    maxLength: 200,
    maxBytes: 1000,
    check: (slug) =>
      /^[^\s/\\?#\p{Cc}]+$/u.test(slug) ? undefined : 'must be one word without / \\ ? or #',
  },
  tags: { ...TAG_NAME, maxItems: MAX_TAGS },
  status: { rule: 'Post.status', required: true, oneOf: Object.values(PostStatus) },
} satisfies Record<string, Constraints>;

const SENT = { ifSent: true, notNull: true };

@InputType({ description: 'A new post.' })
export class CreatePostInput {
  @Field(() => String, { description: 'Up to 300 characters.' })
  @Validate(POST_FIELDS.title)
  title!: string;

  @Field(() => String, { description: 'Up to 1 MiB. Stored and returned as given.' })
  @Validate(POST_FIELDS.content)
  content!: string;

  @Field(() => String, { nullable: true, description: 'Made from the title unless given.' })
  @Validate(POST_FIELDS.slug)
  slug?: string | null;

  @Field(() => [String], { nullable: true, description: 'Up to 100 names. New tags are created.' })
  @Validate(POST_FIELDS.tags)
  tags?: string[] | null;

  @Field(() => PostStatus, { defaultValue: PostStatus.DRAFT, description: 'Who can see it.' })
  @Validate(POST_FIELDS.status)
  status!: PostStatus;
}

@InputType({ description: 'Changes to a post. What is left out stays as it is.' })
export class UpdatePostInput {
  @Field(() => String, { nullable: true, description: 'Up to 300 characters.' })
  @Validate({ ...POST_FIELDS.title, ...SENT })
  title?: string;

  @Field(() => String, {
    nullable: true,
    description: 'Up to 1 MiB. Stored and returned as given.',
  })
  @Validate({ ...POST_FIELDS.content, ...SENT })
  content?: string;

  @Field(() => String, { nullable: true, description: 'CONFLICT if another post has it.' })
  @Validate({ ...POST_FIELDS.slug, ...SENT })
  slug?: string;

  @Field(() => [String], { nullable: true, description: 'Replaces all its tags.' })
  @Validate({ ...POST_FIELDS.tags, ...SENT })
  tags?: string[];

  @Field(() => PostStatus, { nullable: true, description: 'Who can see it.' })
  @Validate({ ...POST_FIELDS.status, ...SENT })
  status?: PostStatus;
}

@ArgsType()
export class PostsArgs extends RelayPageArgs {
  @Field(() => String, { nullable: true, description: "Only this user name's." })
  author?: string | null;

  @Field(() => String, { nullable: true, description: 'Only those with the tag of this slug.' })
  tag?: string | null;

  @Field(() => String, {
    nullable: true,
    description: 'Words that title or content must all have.',
  })
  search?: string | null;

  @Field(() => PostStatus, {
    defaultValue: PostStatus.PUBLISHED,
    description: "DRAFT lists the viewer's own drafts, or all of them for an admin.",
  })
  status!: PostStatus;
}
