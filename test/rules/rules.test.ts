import {
  AddTag,
  CreatePost,
  CreateUser,
  SetRule,
  UpdatePost,
  UpdateUser,
} from '../generated/blog.js';
import { PASSWORD, dataOf, signUp } from '../support/blog.js';
import { rowhouse } from '../support/cli.js';
import { codeOf, startServer, useServer } from '../support/server.js';

const server = useServer();
let tenant, ada;

beforeAll(async () => {
  tenant = await server.createTenant();
  ada = await signUp(tenant, 'ada');
});
beforeEach(() => tenant.sql('TRUNCATE rowhouse.validation_rule'));

const setRule = async (input) =>
  dataOf(await tenant.asOperator(SetRule, { input })).setValidationRule;
const problemsOf = (answer) =>
  answer.errors?.[0].extensions.fields.map(({ field, message }) => `${field} ${message}`);
const create = async (fields) =>
  problemsOf(await ada.ask(CreatePost, { input: { title: 'T', content: '', ...fields } }));

test('admins set and delete rules, and anyone reads them', async () => {
  const input = { field: 'Post.title', maxLength: 30 };
  const remove = 'mutation { deleteValidationRule(field: "Post.title") }';
  expect([codeOf(await ada.ask(SetRule, { input })), codeOf(await ada.ask(remove))]).toEqual([
    'FORBIDDEN',
    'FORBIDDEN',
  ]);

  await setRule({ field: 'Post.title', minLength: 3 });
  const rule = await setRule(input);
  expect(rule).toEqual({
    field: 'Post.title',
    required: false,
    minLength: null,
    maxLength: 30,
    oneOf: null,
  });
  expect(
    await tenant.ask('{ validationRules { field required minLength maxLength oneOf } }'),
  ).toEqual({ data: { validationRules: [rule] } });
  expect(await tenant.asOperator(remove)).toEqual({ data: { deleteValidationRule: true } });
  expect(await tenant.asOperator(remove)).toEqual({ data: { deleteValidationRule: false } });
});

test('a rule holds from the next write, in another process too, and for its tenant alone', async () => {
  const other = await startServer({ env: server.env });
  try {
    const input = { title: 'Too long', content: '' };
    const write = async ({ token }) =>
      codeOf((await other.post({ authorization: `Bearer ${token}` }, CreatePost, { input })).body);
    const stranger = await signUp(await server.createTenant(), 'ben');
    expect(await write(ada)).toBeUndefined();
    await setRule({ field: 'Post.title', maxLength: 3 });
    expect([await write(ada), await write(stranger)]).toEqual(['BAD_USER_INPUT', undefined]);
  } finally {
    await other.close();
  }
});

test("all violations come together, the rules' and the built-in limits'", async () => {
  await setRule({ field: 'Post.content', required: true });
  await setRule({ field: 'Tag.name', oneOf: ['news', 'tips'] });
  await setRule({ field: 'Post.status', oneOf: ['DRAFT'] });
  expect(await create({ title: ' ', tags: ['news', 'gossip'], status: 'PUBLISHED' })).toEqual([
    'title must not be blank',
    'content must not be blank',
    'tags must be one of: news, tips',
    'status must be one of: DRAFT',
  ]);
  const { id } = await ada.createPost({ status: 'DRAFT' });
  expect(problemsOf(await ada.ask(AddTag, { postId: id, name: 'gossip' }))).toEqual([
    'name must be one of: news, tips',
  ]);
});

test('a rule goes for a create, and for the fields that an update sends', async () => {
  const { id } = await ada.createPost({ title: 'From before the rule' });
  await setRule({ field: 'Post.title', maxLength: 5 });
  await setRule({ field: 'User.lastName', required: true });

  const input = { userName: 'ben', email: 'b@example.com', password: PASSWORD };
  expect(problemsOf(await tenant.asOperator(CreateUser, { input }))).toEqual([
    'lastName is required',
  ]);
  expect(problemsOf(await ada.ask(UpdateUser, { id: ada.id, input: { lastName: null } }))).toEqual([
    'lastName is required',
  ]);
  dataOf(await ada.ask(UpdateUser, { id: ada.id, input: { firstName: 'Ada' } }));
  dataOf(await ada.ask(UpdatePost, { id, input: { content: 'Edited' } }));

  const args = ['blog', 'add-user', 'ben', '--tenant', tenant.slug, '--email', input.email];
  expect(await rowhouse(args, { env: server.env, input: PASSWORD })).toEqual({
    status: 1,
    stdout: '',
    stderr: 'Invalid input: lastName is required.\n',
  });
});

test.each(['a', 'e\u0301', '👩‍👩‍👧‍👦', '🇳🇱', '한'.normalize('NFD'), '👍🏽'])(
  '%s counts as one character',
  async (character) => {
    await setRule({ field: 'Post.title', minLength: 299, maxLength: 299 });
    const ofLength = (length) => create({ title: `x${character.repeat(length - 1)}` });
    expect([await ofLength(298), await ofLength(299), await ofLength(300)]).toEqual([
      ['title must have at least 299 characters'],
      undefined,
      ['title must have at most 299 characters'],
    ]);
  },
);

test('one letter under thousands of accents is not a short title', async () => {
  expect(await create({ title: `e${'\u0301'.repeat(20_000)}` })).toEqual([
    'title must have at most 300 characters',
  ]);
});

test.each([
  [{ field: 'Post.colour' }, 'field'],
  [{ field: 'Post.title', maxLength: 301 }, 'maxLength'],
  [{ field: 'Post.title', maxLength: 0 }, 'maxLength'],
  [{ field: 'Post.title', minLength: 301 }, 'minLength'],
  [{ field: 'Post.title', minLength: -1 }, 'minLength'],
  [{ field: 'Post.title', minLength: 9, maxLength: 8 }, 'minLength'],
  [{ field: 'User.password', maxLength: 7 }, 'maxLength'],
  [{ field: 'Post.title', oneOf: [] }, 'oneOf'],
  [{ field: 'Post.title', maxLength: 2, oneOf: ['long'] }, 'oneOf'],
  [{ field: 'Post.status', oneOf: ['HIDDEN'] }, 'oneOf'],
  [{ field: 'User.email', oneOf: ['no address'] }, 'oneOf'],
])('the rule %j is refused', async (input, field) => {
  const { errors } = await tenant.asOperator(SetRule, { input });
  expect(errors[0].extensions).toMatchObject({ code: 'BAD_USER_INPUT', fields: [{ field }] });
});
