// Parts of a schema. Each has the SQL of a migration, and what a program then does at run time.
// `t` is a table's qualified name, less its closing quote: `${t}"` or `${t}_child"`.
import fc from 'fast-check';
import pg from 'pg';

const some = (...statements) => fc.subarray(statements).map((chosen) => chosen.join(';'));
const most = (...statements) =>
  fc.subarray(statements, { minLength: statements.length - 2 }).map((chosen) => chosen.join(';'));
const part = (migration, ...later) =>
  fc
    .tuple(...later.map((one) => (typeof one === 'string' ? fc.constant(one) : one)))
    .map((steps) => ({
      migration,
      later: steps.join(';'),
    }));
const texts = fc
  .uniqueArray(fc.string({ unit: fc.constantFrom(...`a'"\\;,()\n\t é😀-$`), maxLength: 6 }), {
    minLength: 2,
    maxLength: 4,
  })
  .map((values) => values.map(pg.escapeLiteral));

export const PARTS = {
  ranges: (t) =>
    part(
      `CREATE TABLE ${t}" (id bigserial, at timestamptz NOT NULL, note text DEFAULT 'none',
         size int GENERATED ALWAYS AS (length(note)) STORED, PRIMARY KEY (id, at)) PARTITION BY RANGE (at);
       CREATE INDEX ON ${t}" (note);
       CREATE TABLE ${t}_old" PARTITION OF ${t}" FOR VALUES FROM (MINVALUE) TO ('2020-01-01');
       CREATE TABLE ${t}_aside" PARTITION OF ${t}" FOR VALUES FROM ('2020-01-01') TO ('2021-01-01');
       CREATE TABLE ${t}_rest" PARTITION OF ${t}" DEFAULT;
       CREATE TABLE ${t}_ref" (id bigint, at timestamptz, FOREIGN KEY (id, at) REFERENCES ${t}");
       INSERT INTO ${t}" (at) VALUES ('2019-01-01'), ('2026-01-05'), ('2020-05-05');
       ALTER TABLE ${t}" ADD CHECK (at <> '2019-01-01') NOT VALID`,
      `DELETE FROM ${t}_rest"`,
      most(
        `ALTER TABLE ${t}" DETACH PARTITION ${t}_old"; DROP TABLE ${t}_old"`,
        `ALTER TABLE ${t}" DETACH PARTITION ${t}_aside";
         ALTER TABLE ${t}" ATTACH PARTITION ${t}_aside" FOR VALUES FROM ('2020-03-01') TO ('2022-01-01')`,
        `CREATE TABLE ${t}_a" PARTITION OF ${t}" FOR VALUES FROM ('2026-01-01 00:00+09') TO ('2026-02-01');
         ALTER TABLE ${t}_a" RENAME TO "renamed ${t.split('"').at(-1)}"`,
        `CREATE TABLE ${t}_b" (LIKE ${t}" INCLUDING CONSTRAINTS INCLUDING GENERATED);
         ALTER TABLE ${t}" ATTACH PARTITION ${t}_b" FOR VALUES FROM ('2026-02-01') TO ('2026-03-01')`,
        `CREATE TABLE ${t}_c" PARTITION OF ${t}" FOR VALUES FROM ('2026-03-01') TO (MAXVALUE) PARTITION BY HASH (id);
         CREATE TABLE ${t}_c0" PARTITION OF ${t}_c" FOR VALUES WITH (MODULUS 2, REMAINDER 0);
         CREATE TABLE ${t}_c1" PARTITION OF ${t}_c" FOR VALUES WITH (MODULUS 2, REMAINDER 1)`,
      ),
      `INSERT INTO ${t}" (at) SELECT '2025-12-01'::timestamptz + n * interval '9 days' FROM generate_series(1, 20) n;
       INSERT INTO ${t}_ref" SELECT id, at FROM ${t}" WHERE id % 3 = 0`,
    ),

  lists: (t) =>
    part(
      `CREATE TABLE ${t}" (kind text, n numeric, open boolean) PARTITION BY LIST (kind);
       CREATE TABLE ${t}_gone" PARTITION OF ${t}" FOR VALUES IN ('gone');
       CREATE TABLE ${t}_loose" (LIKE ${t}")`,
      some(
        `DROP TABLE ${t}_gone"`,
        `ALTER TABLE ${t}" ATTACH PARTITION ${t}_loose" FOR VALUES IN ('loose')`,
      ),
      texts.map(
        ([first, ...others]) => `CREATE SCHEMA IF NOT EXISTS "made later";
          CREATE TABLE "made later"."${t.split('"').at(-1)}" PARTITION OF ${t}" FOR VALUES IN (${first}, NULL);
          CREATE TABLE ${t}_a" PARTITION OF ${t}" FOR VALUES IN (${others}) PARTITION BY RANGE (abs(n), open);
          CREATE TABLE ${t}_a1" PARTITION OF ${t}_a" FOR VALUES FROM (-1.5, false) TO (3, true);
          CREATE TABLE ${t}_a2" PARTITION OF ${t}_a" DEFAULT;
          INSERT INTO ${t}" SELECT kind, n, n > 2
          FROM unnest(ARRAY[${first}, NULL, ${others}]) kind, generate_series(-1, 4) n`,
      ),
    ),

  views: (t) =>
    part(
      `CREATE TABLE ${t}" (n int); INSERT INTO ${t}" VALUES (1);
       CREATE FUNCTION ${t}_f"() RETURNS bigint LANGUAGE sql AS 'SELECT 0::bigint';
       CREATE MATERIALIZED VIEW ${t}_a" AS SELECT ${t}_f"() AS total;
       CREATE MATERIALIZED VIEW ${t}_z" AS SELECT n FROM ${t}" WITH NO DATA;
       CREATE VIEW ${t}_v" AS TABLE ${t}_z";
       CREATE MATERIALIZED VIEW ${t}_m" AS SELECT n * 2 AS twice FROM ${t}_v" WITH NO DATA;
       CREATE OR REPLACE FUNCTION ${t}_f"() RETURNS bigint LANGUAGE sql AS $$ SELECT sum(twice) FROM ${t}_m" $$`,
      `INSERT INTO ${t}" VALUES (2), (3); REFRESH MATERIALIZED VIEW ${t}_z";
       REFRESH MATERIALIZED VIEW ${t}_m"; REFRESH MATERIALIZED VIEW ${t}_a"`,
      some(
        ...['z', 'm', 'a'].map((view) => `REFRESH MATERIALIZED VIEW ${t}_${view}" WITH NO DATA`),
      ),
    ),

  sequences: (t) =>
    part(
      `CREATE TABLE ${t}" (id int GENERATED ALWAYS AS IDENTITY, s smallserial);
       CREATE SEQUENCE ${t}_free" MAXVALUE 5; INSERT INTO ${t}" DEFAULT VALUES`,
      most(
        `INSERT INTO ${t}" SELECT FROM generate_series(1, 4)`,
        `ALTER TABLE ${t}" ALTER id RESTART WITH 70`,
        `ALTER SEQUENCE ${t}_free" MAXVALUE 900 INCREMENT 7; SELECT setval('${t}_free"', 800)`,
        `CREATE SEQUENCE ${t}_down" AS smallint INCREMENT -3 CACHE 4 CYCLE; SELECT nextval('${t}_down"')`,
        `CREATE SEQUENCE ${t}_far" START 9007199254740993`,
      ),
    ),

  inheritance: (t) =>
    part(
      `CREATE TABLE ${t}" (id serial, n int CHECK (n > 0)); CREATE TABLE ${t}_2" (extra text);
       CREATE TABLE ${t}_child" (own date) INHERITS (${t}", ${t}_2"); INSERT INTO ${t}_child" (n) VALUES (9)`,
      most(
        `INSERT INTO ${t}" (n) VALUES (1)`,
        `DELETE FROM ${t}_child"`,
        `INSERT INTO ${t}_child" (n, extra, own) VALUES (2, 'x', '2026-04-03')`,
      ),
    ),

  triggersAndRules: (t) =>
    part(
      `CREATE TABLE ${t}" (n int) PARTITION BY LIST (n); CREATE TABLE ${t}_log" (what text);
       CREATE TABLE ${t}_1" PARTITION OF ${t}" FOR VALUES IN (1);
       CREATE FUNCTION ${t}_f"() RETURNS trigger LANGUAGE plpgsql AS
         $$ BEGIN INSERT INTO ${t}_log" VALUES (TG_NAME); RETURN NEW; END $$;
       CREATE TRIGGER plain BEFORE INSERT ON ${t}" FOR EACH ROW EXECUTE FUNCTION ${t}_f"();
       CREATE TRIGGER always AFTER INSERT OR TRUNCATE ON ${t}_1" EXECUTE FUNCTION ${t}_f"();
       CREATE TRIGGER never AFTER INSERT ON ${t}_1" EXECUTE FUNCTION ${t}_f"();
       CREATE CONSTRAINT TRIGGER late AFTER INSERT ON ${t}" INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION ${t}_f"();
       ALTER TABLE ${t}_1" ENABLE ALWAYS TRIGGER always, DISABLE TRIGGER never;
       CREATE RULE logged AS ON INSERT TO ${t}_1" DO ALSO INSERT INTO ${t}_log" VALUES ('rule');
       CREATE RULE kept AS ON DELETE TO ${t}_log" DO INSTEAD NOTHING;
       INSERT INTO ${t}_log" VALUES ('seeded')`,
      some(`CREATE TABLE ${t}_2" PARTITION OF ${t}" DEFAULT; INSERT INTO ${t}" VALUES (2)`),
      `INSERT INTO ${t}_1" VALUES (1)`,
    ),

  constraints: (t) =>
    part(
      `CREATE DOMAIN ${t}_d" AS int;
       CREATE TABLE ${t}" (id int PRIMARY KEY, b int NOT NULL, d ${t}_d", u int UNIQUE INITIALLY DEFERRED);
       CREATE TABLE ${t}_b" (id int PRIMARY KEY, a int NOT NULL REFERENCES ${t}" INITIALLY DEFERRED);
       INSERT INTO ${t}" VALUES (1, 404, -1);
       ALTER TABLE ${t}" ADD CONSTRAINT lax FOREIGN KEY (b) REFERENCES ${t}_b" ON DELETE CASCADE NOT VALID;
       COMMENT ON CONSTRAINT lax ON ${t}" IS 'It''s older';
       ALTER DOMAIN ${t}_d" ADD CHECK (VALUE > 0) NOT VALID;
       CREATE FUNCTION ${t}_f"(int) RETURNS boolean LANGUAGE sql AS $$ SELECT $1 IN (SELECT id FROM ${t}_b") $$;
       CREATE TABLE ${t}_a" (b int CHECK (${t}_f"(b)))`,
      `INSERT INTO ${t}_b" VALUES (7, 2); INSERT INTO ${t}" VALUES (2, 7, 1, 1)`,
      some(`INSERT INTO ${t}_a" VALUES (7)`, `DELETE FROM ${t}" WHERE id = 1`),
    ),

  policies: (t) =>
    part(
      `CREATE TABLE ${t}" (owner text); ALTER TABLE ${t}" ENABLE ROW LEVEL SECURITY;
       CREATE POLICY own ON ${t}" USING (owner = 'nobody'); GRANT SELECT ON ${t}" TO PUBLIC;
       COMMENT ON TABLE ${t}" IS 'Guarded'`,
      texts.map((values) => `INSERT INTO ${t}" SELECT unnest(ARRAY[${values}])`),
    ),

  largeObjects: (t) =>
    part(
      `CREATE TABLE ${t}" (body oid)`,
      fc.subarray([0, 5, 2 ** 20, 2 ** 20 + 3], { minLength: 1, maxLength: 2 }).map(
        (
          sizes,
        ) => `INSERT INTO ${t}" SELECT lo_from_bytea(0, left(repeat('abcdefg', size), size)::bytea)
            FROM unnest(ARRAY[${sizes}]) size`,
      ),
    ),
};

/** Every kind of part once, in any order and in any of three schemas, and up to three more. */
export const schemas = fc
  .tuple(
    fc.shuffledSubarray(Object.keys(PARTS), { minLength: Object.keys(PARTS).length }),
    fc.array(fc.constantFrom(...Object.keys(PARTS)), { maxLength: 3 }),
  )
  .chain((kinds) =>
    fc.tuple(
      ...kinds
        .flat()
        .map((kind, at) =>
          fc
            .tuple(fc.constantFrom('public', 'sales', '"Other; one"'), fc.constantFrom('t', 'É. t'))
            .chain(([schema, name]) => PARTS[kind](`${schema}."${name}${at}`)),
        ),
    ),
  )
  .map((parts) => ({
    migration: [
      'CREATE SCHEMA sales; CREATE SCHEMA "Other; one"',
      ...parts.map((one) => one.migration),
    ].join(';\n'),
    later: parts.map((one) => one.later),
  }));
