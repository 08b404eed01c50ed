/** Migration n is at position n - 1. Never change a released migration; add a new migration. */
const MIGRATIONS = [
  `create table users (
     id integer generated always as identity primary key,
     name text not null,
     age integer not null check (age between 0 and 150)
   )`,
];

const LOCK = 7_415_001;

/** `create table if not exists` would need the right to create tables, even if the table exists. */
const CREATE_RECORD = `do $record$ begin
  if to_regclass('schema_migrations') is null then
    create table schema_migrations (version integer primary key, applied timestamptz not null default now());
  end if;
end $record$`;

function once(sql: string, version: number): string {
  return `do $migration$ begin
    if not exists (select from schema_migrations where version = ${version}) then
      ${sql};
      insert into schema_migrations (version) values (${version});
    end if;
  end $migration$`;
}

/** One transaction that applies the missing migrations. The lock lets replicas start at the same time. */
export const MIGRATE: string = [
  `select pg_advisory_xact_lock(${LOCK})`,
  CREATE_RECORD,
  ...MIGRATIONS.map((sql, index) => once(sql, index + 1)),
].join(';\n');
