import { hash } from 'node:crypto';
import { HttpError, Mono } from '../../lib/index.ts';
import type { UserRepository } from './repository.ts';
import type { NewUser, User } from './schemas.ts';

/** The ETag is a hash of the user's values, so the table needs no version column. */
export const tagOf = ({ name, age }: User): string => hash('sha256', `${age} ${name}`, 'base64url').slice(0, 22);

/** A proxy that compresses may have made the tag weak, so only the part in quotes counts. */
const names = (ifMatch: string, user: User): boolean => ifMatch.includes(`"${tagOf(user)}"`);

/** Updates a user, or is empty if there is none. With `If-Match`, it fails if the user has changed since the client read it. */
export function updateIfMatches(users: UserRepository, id: number, changed: NewUser, ifMatch = '*'): Mono<User> {
  if (ifMatch === '*') return users.update(id, changed);
  const conflict = Mono.error(
    () => new HttpError(412, 'The user has been changed since you read it', { code: 'USER_CHANGED' }),
  );
  return users
    .find(id)
    .flatMap((current) =>
      names(ifMatch, current) ? users.update(id, changed, current).switchIfEmpty(conflict) : conflict,
    );
}
