import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { rowhouse } from '../support/cli.js';
import { projectWith } from '../support/project.js';

const GENERATORS = `
generator client {
  provider = "prisma-client"
  output   = "../../generated/prisma"
}
generator loaders {
  provider = "rowhouse-loaders"
  output   = "../../generated"
}`;

const UNSUPPORTED = `
datasource db {
  provider = "postgresql"
  schemas  = ["public", "rowhouse"]
}
model Elsewhere {
  id Int @id
  @@schema("rowhouse")
}
${Object.entries({
  LazyKey:
    '/// @lazy\n parentId Int?\n parent LazyKey? @relation("a", fields: [parentId], references: [id])\n children LazyKey[] @relation("a")',
  LazyRelation: '/// @lazy\n a LazyRelation[] @relation("b")\n b LazyRelation[] @relation("b")',
  ThroughScalar: '/// @through(a, as: b)\n word String',
  ThroughNothing:
    '/// @through(c, as: d)\n a ThroughNothing[] @relation("c")\n b ThroughNothing[] @relation("c")',
  Clash: '/// @lazy\n byId String',
})
  .map(([name, fields]) => `model ${name} {\n id Int @id\n ${fields}\n @@schema("public")\n}`)
  .join('\n')}`;

async function generate(schema) {
  const cwd = projectWith({ 'prisma/odd/schema.prisma': GENERATORS + schema });
  const { status, stderr } = await rowhouse(['generate'], { cwd });
  const lines = stderr.split('\n').filter((line) => !/^(Error:)?\s*$/.test(line));
  return { status, lines, written: existsSync(join(cwd, 'generated/database.ts')) };
}

test('refuses all that loaders cannot support, by name and at once', async () => {
  expect(await generate(UNSUPPORTED)).toEqual({
    status: 1,
    written: false,
    lines: [
      'prisma/odd could not be generated.',
      'Elsewhere is in the schema "rowhouse", which Rowhouse uses itself.',
      'LazyKey.parentId is a key, and cannot be @lazy.',
      'LazyRelation.a is a relation, and is lazy without @lazy.',
      'ThroughScalar.word is no relation, and cannot have @through.',
      '@through(c, as: d) on ThroughNothing.a: expected @through(FIELD, as: NAME) on a list of ' +
        'link rows, where FIELD is a relation of ThroughNothing with a foreign key.',
      'Clash would have two loaders named "byId". Rename one.',
    ],
  });
});

test('refuses a database other than PostgreSQL', async () => {
  const schema = '\ndatasource db {\n provider = "sqlite"\n}\nmodel A {\n id Int @id\n}';
  expect(await generate(schema)).toEqual({
    status: 1,
    written: false,
    lines: [
      'prisma/odd could not be generated.',
      'Rowhouse needs the datasource provider "postgresql", not "sqlite".',
    ],
  });
});

test('names each key and relation that gets no loader, and generates the rest', async () => {
  const schema = `${GENERATORS}
    datasource db {
      provider = "postgresql"
    }
    model Odd {
      id       Int      @id
      data     Json     @unique
      words    String[] @unique
      parentId Int?
      parent   Odd?     @relation("a", fields: [parentId], references: [id]) @ignore
      children Odd[]    @relation("a")
    }`;
  const cwd = projectWith({ 'prisma/odd/schema.prisma': schema });
  expect(await rowhouse(['generate'], { cwd })).toMatchObject({
    status: 0,
    stdout: `Generated the client and the loaders of prisma/odd.
  Note: Odd has no loader byData: data is jsonb.
  Note: Odd has no loader byWords: words is a list.
  Note: Odd has no loader children: the other side is ignored.
`,
  });
});
