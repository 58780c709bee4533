/** Five statements of a migration, as the benchmark and the test of round trips send them. */
export const schemaStatements = (n) => [
  `CREATE TABLE part_${n} (id INTEGER PRIMARY KEY, name VARCHAR(40));`,
  `INSERT INTO part_${n} VALUES (1, 'first of ${n}');`,
  `ALTER TABLE part_${n} ADD COLUMN price INTEGER;`,
  `CREATE INDEX part_${n}_name ON part_${n} (name);`,
  `INSERT INTO part_${n} VALUES (2, 'second of ${n}', ${n});`,
];
