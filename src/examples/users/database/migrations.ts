/** Migration n is at position n - 1. Never change one that has been released; add another. */
const MIGRATIONS = [
  `create table users (
     id integer generated always as identity primary key,
     name text not null,
     age integer not null check (age between 0 and 150)
   )`,
];

const LOCK = 7_415_001;

function once(sql: string, version: number): string {
  return `do $migration$ begin
    if not exists (select from schema_migrations where version = ${version}) then
      ${sql};
      insert into schema_migrations (version) values (${version});
    end if;
  end $migration$`;
}

/** One transaction that applies what is missing. The lock lets replicas start at the same time. */
export const MIGRATE: string = [
  `select pg_advisory_xact_lock(${LOCK})`,
  'create table if not exists schema_migrations (version integer primary key, applied timestamptz not null default now())',
  ...MIGRATIONS.map((sql, index) => once(sql, index + 1)),
].join(';\n');
