// A schema of 60 models, each with a relation to the one before it.
const MODELS = Array.from({ length: 60 }, (_, index) => index + 1);
const LOADERS = 'dist/loaders/generator/main.js';

function model(n) {
  const previous = `previousId Int?
  previous Model${n - 1}? @relation(fields: [previousId], references: [id])`;
  return `model Model${n} {
  id Int @id @default(autoincrement())
  name String @unique
  amount Int @default(0)
  createdAt DateTime @default(now())
  ${n > 1 ? previous : ''}
  ${n < MODELS.length ? `next Model${n + 1}[]` : ''}
}`;
}

function table(n) {
  return `CREATE TABLE "Model${n}" (id serial PRIMARY KEY, name text NOT NULL UNIQUE,
  amount integer NOT NULL DEFAULT 0, "createdAt" timestamp(3) NOT NULL DEFAULT now()
  ${n > 1 ? `, "previousId" integer REFERENCES "Model${n - 1}"` : ''});`;
}

export const WIDE_SCHEMA = `
generator client {
  provider = "prisma-client"
  output = "prisma"
  moduleFormat = "esm"
  importFileExtension = "js"
}
generator loaders {
  provider = "node ${LOADERS}"
  output = "."
}
datasource db {
  provider = "postgresql"
}
${MODELS.map(model).join('\n')}
`;

export const WIDE_MIGRATION = `${MODELS.map(table).join('\n')}
INSERT INTO "Model1" (name) VALUES ('first');
`;
