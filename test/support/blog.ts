import { CreatePost, CreateUser, Login } from '../generated/blog.js';

export const PASSWORD = 'correct horse';

/** The answer's data. An error fails the test with its message. */
export function dataOf(answer) {
  expect(answer.errors).toBeUndefined();
  return answer.data;
}

/** Adds a user to a tenant of `useServer`, and signs them in. */
export async function signUp(tenant, userName, role = 'AUTHOR') {
  const input = { userName, role, email: 'someone@example.com', password: PASSWORD };
  dataOf(await tenant.asOperator(CreateUser, { input }));
  const { token, user } = dataOf(await tenant.ask(Login, { userName, password: PASSWORD })).login;
  const ask = (query, variables) => tenant.ask(query, variables, { token });
  return {
    id: user.id,
    token,
    ask,
    async createPost(fields) {
      const post = { title: 'A post', content: 'Its text', status: 'PUBLISHED', ...fields };
      return dataOf(await ask(CreatePost, { input: post })).createPost;
    },
  };
}
