import 'reflect-metadata';
import { Field, ID, InputType, ObjectType, registerEnumType } from 'type-graphql';
import { PostStatus } from '../../generated/stock/prisma/enums.js';
import { decoratedClass } from '../../harness/decorate.js';

registerEnumType(PostStatus, { name: 'PostStatus' });

const id = Field(() => ID);
const text = Field(() => String);
const objectType = (name, fields) => decoratedClass(name, ObjectType(), fields);

export const User = objectType('User', { id, userName: text });
export const Tag = objectType('Tag', { id, name: text });
export const Post = objectType('Post', {
  id,
  slug: text,
  title: text,
  createdAt: Field(() => Date),
});
export const UserConnection = objectType('UserConnection', { nodes: Field(() => [User]) });
export const PostConnection = objectType('PostConnection', { nodes: Field(() => [Post]) });

export const CreatePostInput = decoratedClass('CreatePostInput', InputType(), {
  title: text,
  content: text,
  status: Field(() => PostStatus),
  tags: Field(() => [String]),
});
