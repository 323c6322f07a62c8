import {
  CreatePost,
  CreateUser,
  DeleteUser,
  Login,
  Me,
  PostById,
  UpdateUser,
} from '../../generated/blog.js';
import { PASSWORD, dataOf, signUp } from '../../support/blog.js';
import { codeOf, eventually, useServer } from '../../support/server.js';

const server = useServer();
let tenant, admin;

beforeAll(async () => (tenant = await server.createTenant()));
beforeEach(async () => {
  await tenant.sql('TRUNCATE "User" CASCADE');
  admin = await signUp(tenant, 'Root', 'ADMIN');
});

const newUser = (userName) => ({ input: { userName, email: 'a@example.com', password: PASSWORD } });

describe('signing in', () => {
  test('takes the name in any letter case, and shows the user their own details', async () => {
    const user = { id: admin.id, userName: 'Root', email: 'someone@example.com', role: 'ADMIN' };
    const { login } = dataOf(await tenant.ask(Login, { userName: 'rOOT', password: PASSWORD }));
    expect(login.user).toEqual(user);
    expect(await tenant.ask(Me, {}, login)).toEqual({ data: { me: user } });
    expect(await tenant.ask(Me)).toEqual({ data: { me: null } });
  });

  test('stores an Argon2id hash', async () => {
    expect(await tenant.sql('SELECT "passwordHash" FROM "User"')).toEqual([
      { passwordHash: expect.stringMatching(/^\$argon2id\$v=19\$m=19456,t=2,/) },
    ]);
  });

  test('a wrong name and a wrong password look alike', async () => {
    const wrongName = await tenant.ask(Login, { userName: 'nobody', password: PASSWORD });
    expect(codeOf(wrongName)).toBe('UNAUTHENTICATED');
    expect(await tenant.ask(Login, { userName: 'Root', password: 'wrong' })).toEqual(wrongName);
  });

  test('repeated failures are slowed down, for that name alone and for a while', async () => {
    await signUp(tenant, 'target');
    const attempt = (userName, password) =>
      server.post({ 'x-tenant': tenant.slug }, Login, { userName, password });
    const guesses = await Promise.all(
      Array.from({ length: 30 }, (_, i) => attempt('target', `guess ${i}`)),
    );
    const refused = guesses.filter(({ status }) => status === 429);
    expect(refused.length).toBeGreaterThanOrEqual(20);
    expect([codeOf(refused[0].body), refused[0].headers.has('retry-after')]).toEqual([
      'RATE_LIMITED',
      true,
    ]);
    expect(codeOf((await attempt('Root', PASSWORD)).body)).toBeUndefined();
    await eventually(async () => dataOf((await attempt('target', PASSWORD)).body));
  });

  test('logins that wait for their hash hold no connection', async () => {
    const { pool } = server.fleet.servers.target('default');
    let answered = 0;
    const flood = Array.from({ length: 60 }, async () => {
      dataOf(await tenant.ask(Login, { userName: 'Root', password: PASSWORD }));
      answered++;
    });
    // Were connections held while hashing, none would be free until the last few logins.
    let freeEarly = false;
    const watch = setInterval(
      () => (freeEarly ||= answered > 0 && answered < 55 && pool.stats.leased === 0),
      1,
    );
    await Promise.all(flood).finally(() => clearInterval(watch));
    expect(freeEarly).toBe(true);
  });
});

describe('tokens', () => {
  test('a new password ends the earlier ones', async () => {
    const change =
      'mutation ($current: String!) { changePassword(current: $current, next: "a new password") { token } }';
    expect(codeOf(await admin.ask(change, { current: 'wrong' }))).toBe('UNAUTHENTICATED');
    const { changePassword } = dataOf(await admin.ask(change, { current: PASSWORD }));
    expect(codeOf(await admin.ask(Me))).toBe('UNAUTHENTICATED');
    expect(dataOf(await tenant.ask(Me, {}, changePassword)).me.id).toBe(admin.id);
    dataOf(await tenant.ask(Login, { userName: 'Root', password: 'a new password' }));
  });

  test('a changed role and a deletion hold from the next request', async () => {
    const ada = await signUp(tenant, 'ada', 'ADMIN');
    await admin.ask(UpdateUser, { id: ada.id, input: { role: 'AUTHOR' } });
    expect(codeOf(await ada.ask(CreateUser, newUser('x')))).toBe('FORBIDDEN');
    await admin.ask(DeleteUser, { id: ada.id });
    const { status, body } = await server.post(
      { authorization: `Bearer ${ada.token}` },
      '{ posts { totalCount } }',
    );
    expect([status, codeOf(body)]).toEqual([401, 'UNAUTHENTICATED']);
  });

  test('the operator is an admin, but no author', async () => {
    expect(await tenant.asOperator(Me)).toEqual({ data: { me: null } });
    expect(
      codeOf(await tenant.asOperator(CreatePost, { input: { title: 'T', content: '' } })),
    ).toBe('FORBIDDEN');
  });
});

describe('users', () => {
  test('only admins add them, and a name is unique in any letter case', async () => {
    const ada = await signUp(tenant, 'Straße');
    expect(codeOf(await tenant.ask(CreateUser, newUser('x')))).toBe('UNAUTHENTICATED');
    expect(codeOf(await ada.ask(CreateUser, newUser('x')))).toBe('FORBIDDEN');
    expect(codeOf(await admin.ask(CreateUser, newUser('STRASSE')))).toBe('CONFLICT');
  });

  test('a bad name, address and password are named together', async () => {
    const { errors } = await admin.ask(CreateUser, {
      input: { userName: 'Operator', email: 'no', password: 'short' },
    });
    expect(errors[0].extensions.fields).toEqual([
      { field: 'userName', message: 'is reserved' },
      { field: 'email', message: 'must be an email address' },
      { field: 'password', message: 'must have at least 8 characters' },
    ]);
  });

  test('are listed by name, with details only for themselves and admins', async () => {
    const ada = await signUp(tenant, 'ada');
    const list = async (viewer) =>
      dataOf(await viewer.ask('{ users { nodes { userName role } } }')).users.nodes;
    const roles = (first, second) => [
      { userName: 'ada', role: first },
      { userName: 'Root', role: second },
    ];
    expect(await list(tenant)).toEqual(roles(null, null));
    expect(await list(ada)).toEqual(roles('AUTHOR', null));
    expect(await list(admin)).toEqual(roles('AUTHOR', 'ADMIN'));
    expect(await tenant.ask('{ user(userName: "ada") { email } }')).toEqual({
      data: { user: { email: null } },
    });
  });

  test('a name is looked up as it is written', async () => {
    await admin.ask(CreateUser, newUser('a.b'));
    const query =
      '{ a: user(userName: "a_b") { id } b: user(userName: "a%") { id } c: user(userName: "A.B") { userName } }';
    expect(await tenant.ask(query)).toEqual({ data: { a: null, b: null, c: { userName: 'a.b' } } });
  });

  test('an author changes their own details, but no role, no password and nobody else', async () => {
    const ada = await signUp(tenant, 'ada');
    const { updateUser } = dataOf(
      await ada.ask(UpdateUser, { id: ada.id, input: { firstName: 'Ada' } }),
    );
    expect(updateUser).toMatchObject({ firstName: 'Ada', role: 'AUTHOR' });
    for (const [id, input] of [
      [ada.id, { role: 'ADMIN' }],
      [ada.id, { password: 'long enough' }],
      [admin.id, {}],
    ]) {
      expect(codeOf(await ada.ask(UpdateUser, { id, input }))).toBe('FORBIDDEN');
    }
  });

  test('one with posts is deleted only if they get another author', async () => {
    const ada = await signUp(tenant, 'ada');
    const { id } = await ada.createPost({ status: 'DRAFT' });
    expect(codeOf(await admin.ask(DeleteUser, { id: ada.id }))).toBe('CONFLICT');
    expect(codeOf(await admin.ask(DeleteUser, { id: ada.id, reassignPostsTo: ada.id }))).toBe(
      'BAD_USER_INPUT',
    );
    expect(await admin.ask(DeleteUser, { id: ada.id, reassignPostsTo: admin.id })).toEqual({
      data: { deleteUser: ada.id },
    });
    expect(dataOf(await admin.ask(PostById, { id })).post.author).toEqual({ userName: 'Root' });
  });

  test('the last admin stays', async () => {
    expect(codeOf(await admin.ask(DeleteUser, { id: admin.id }))).toBe('CONFLICT');
    expect(codeOf(await admin.ask(UpdateUser, { id: admin.id, input: { role: 'AUTHOR' } }))).toBe(
      'CONFLICT',
    );
  });

  test('of two admins who step down at once, one stays', async () => {
    const other = await signUp(tenant, 'other', 'ADMIN');
    const blocker = await tenant.connect();
    await blocker.query('BEGIN; SELECT FROM "User" FOR SHARE');
    const both = [admin, other].map(({ id, ask }) =>
      ask(UpdateUser, { id, input: { role: 'AUTHOR' } }),
    );
    const waiting = `SELECT FROM pg_stat_activity WHERE datname = current_database() AND wait_event_type = 'Lock'`;
    await eventually(async () => expect(await tenant.sql(waiting)).toHaveLength(2));
    await blocker.end();
    expect((await Promise.all(both)).map(codeOf).sort()).toEqual(['CONFLICT', undefined]);
  });
});
