import { readFileSync } from 'node:fs';
import { buildSchema, isInputObjectType, isObjectType } from 'graphql';
import { packagePath } from '../../src/paths.js';
import { adminService } from '../../src/services/admin/service.js';
import { blog } from '../../src/services/blog/service.js';
import { printServiceSchema } from '../../src/testing/index.js';

const schemas = { blog: printServiceSchema(blog), admin: printServiceSchema(adminService({})) };

test.each(Object.keys(schemas))('the %s schema is as in its snapshot', (name) => {
  expect(schemas[name]).toMatchSnapshot();
});

test.each([
  ['schema.graphql', 'blog'],
  ['src/services/admin/schema.graphql', 'admin'],
])('%s is the served schema (npm run schema writes it)', (file, name) => {
  expect(readFileSync(packagePath(file), 'utf8')).toBe(schemas[name]);
});

test.each(Object.keys(schemas))('every type and field of the %s schema is described', (name) => {
  const types = Object.values(buildSchema(schemas[name]).getTypeMap()).filter(
    (type) => !type.name.startsWith('__'),
  );
  const undescribed = types.flatMap((type) => {
    const fields =
      isObjectType(type) || isInputObjectType(type) ? Object.values(type.getFields()) : [];
    const own = /^(Query|Mutation|Subscription)$/.test(type.name) ? [] : [type];
    return [...own, ...fields]
      .filter((part) => !part.description)
      .map((part) => `${type.name}.${part.name}`);
  });
  expect(undescribed).toEqual([]);
});
