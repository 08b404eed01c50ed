import { Flux, Mono, type Single } from '../../lib/index.ts';
import { CHANNEL, type Database } from './database/database.ts';
import type { AgeRange, Change, NewUser, User } from './schemas.ts';

const PAGE_SIZE = 1000;

export interface UserRepository {
  /** Emits users in order of id, and reads a page at a time on demand. Between pages no connection is held. */
  all(range: AgeRange): Flux<User>;
  find(id: number): Mono<User>;
  create(user: NewUser): Single<User>;
  /** Stores all the users or none, and emits their count. */
  createAll(users: readonly NewUser[]): Single<number>;
  /** With `expected`, it changes nothing unless the user still has those values. */
  update(id: number, user: NewUser, expected?: User): Mono<User>;
  remove(id: number): Mono<User>;
  isReachable(): Single<boolean>;
}

/** The notification is part of the statement, so it is sent if and only if the change is committed. */
function announced(type: Change['type'], statement: string): string {
  const payload = `json_build_object('type', '${type}', 'user', changed)::text`;
  return `with changed as (${statement} returning id, name, age) select id, name, age from changed, pg_notify('${CHANNEL}', ${payload})`;
}

const SQL = {
  page: 'select id, name, age from users where id > $1 and age between $2 and $3 order by id limit $4',
  find: 'select id, name, age from users where id = $1::bigint',
  create: announced('created', 'insert into users (name, age) values ($1, $2)'),
  update: announced(
    'updated',
    'update users set name = $2, age = $3 where id = $1::bigint and ($4::text is null or (name = $4 and age = $5))',
  ),
  remove: announced('deleted', 'delete from users where id = $1::bigint'),
  createAll: `with changed as (insert into users (name, age) select * from unnest($1::text[], $2::integer[]))
              select pg_notify('${CHANNEL}', '{"type":"reset"}')`,
};

export function userRepository(database: Database): UserRepository {
  const one = (sql: string, ...parameters: unknown[]): Mono<User> =>
    database.query<User>(sql, parameters).flatMap(([row]) => Mono.justOrEmpty(row));

  const pages = ({ minAge, maxAge, after: start = 0, limit = Infinity }: AgeRange): Flux<User[]> => {
    let [after, left] = [start, limit];
    return Mono.defer(() => database.query<User>(SQL.page, [after, minAge, maxAge, Math.min(left, PAGE_SIZE)]))
      .doOnNext((page) => {
        after = page.at(-1)?.id ?? after;
        left -= page.length;
      })
      .repeat()
      .takeUntil((page) => page.length < PAGE_SIZE || left === 0);
  };

  return {
    all: (range) => Flux.defer(() => pages(range)).concatMap((page) => page),
    find: (id) => one(SQL.find, id),
    create: ({ name, age }) => one(SQL.create, name, age).single(),
    createAll: (users) =>
      database
        .query(SQL.createAll, [users.map(({ name }) => name), users.map(({ age }) => age)])
        .thenReturn(users.length),
    update: (id, { name, age }, expected) =>
      one(SQL.update, id, name, age, expected?.name ?? null, expected?.age ?? null),
    remove: (id) => one(SQL.remove, id),
    isReachable: () => database.query('select').thenReturn(true),
  };
}
