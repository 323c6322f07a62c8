import { buildSchema, findBreakingChanges, findDangerousChanges } from 'graphql';
import { packagePath } from '../../src/paths.js';
import { adminService } from '../../src/services/admin/service.js';
import { blog } from '../../src/services/blog/service.js';
import { readConfig } from '../../src/settings/config.js';
import { printServiceSchema } from '../../src/testing/index.js';
import { RELEASES } from './releases.js';
import { commandsOf, migrationChecksumsOf } from './surface.js';

const root = packagePath('');

describe.each(RELEASES)('what $version offered', ({ recorded }) => {
  const { commands, settings, migrations } = JSON.parse(recorded('surface.json'));

  test('its migrations have the same bytes', () => {
    expect(migrationChecksumsOf(root)).toMatchObject(migrations);
  });

  test.each([
    ['blog', blog],
    ['admin', adminService({})],
  ])('the GraphQL schema of %s has no breaking change, and the same defaults', (name, service) => {
    const then = buildSchema(recorded(`${name}.graphql`));
    const now = buildSchema(printServiceSchema(service));
    expect(findBreakingChanges(then, now)).toEqual([]);
    const dangers = findDangerousChanges(then, now);
    expect(dangers.filter(({ type }) => type === 'ARG_DEFAULT_VALUE_CHANGE')).toEqual([]);
  });

  test('each command takes the same arguments and flags, and needs no others', async () => {
    const today = await commandsOf(root);
    expect(Object.keys(today)).toEqual(expect.arrayContaining(Object.keys(commands)));
    for (const [name, then] of Object.entries(commands)) {
      const now = today[name];
      const unmet = [
        ...then.arguments.filter(({ required, choices }, index) => {
          const own = now.arguments[index];
          if (!own || (own.required && !required)) return true;
          return own.choices && !choices?.every((choice) => own.choices.includes(choice));
        }),
        ...now.arguments.slice(then.arguments.length).filter(({ required }) => required),
        ...Object.keys(now.flags).filter(
          (flag) => now.flags[flag].mandatory && !then.flags[flag]?.mandatory,
        ),
      ];
      const flags = Object.entries(then.flags).map(([flag, own]) => [
        flag,
        { ...own, mandatory: expect.any(Boolean) },
      ]);
      expect({ name, unmet, flags: now.flags }).toMatchObject({
        name,
        unmet: [],
        flags: Object.fromEntries(flags),
      });
    }
  });

  test.each(Object.entries(settings))('the setting %s is read', (name, [good, bad]) => {
    const all = Object.fromEntries(Object.entries(settings).map(([own, [value]]) => [own, value]));
    const base = name === 'NODE_ENV' ? all : {};
    expect(readConfig({ ...base, [name]: good })).not.toEqual(
      readConfig({ ...base, [name]: undefined }),
    );
    if (bad) expect(() => readConfig({ [name]: bad })).toThrow(name);
  });
});
