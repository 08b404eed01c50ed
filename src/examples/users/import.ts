import { Flux, HttpError, Mono, type Single } from '../../lib/index.ts';
import type { UserRepository } from './repository.ts';
import type { NewUser } from './schemas.ts';

const BATCH_SIZE = 1000;
const BATCH_WAIT = 500;

function withStored(error: unknown, stored: number): HttpError {
  const { status, message, code, headers, extensions, cause } = HttpError.from(error);
  return new HttpError(status, `${message}. Stored before that: ${stored}`, {
    code,
    headers,
    cause,
    extensions: { ...extensions, stored },
  });
}

/** Stores users in batches, up to the first bad user, and emits the count. An error says how many were stored. */
export function importUsers(incoming: Flux<NewUser>, users: UserRepository): Single<number> {
  return Mono.defer(() => {
    let stored = 0;
    let ending: Mono<never> = Mono.empty();
    return incoming
      .onErrorResume((error) => {
        // The error is delayed, so that the good lines before it are stored first.
        ending = Mono.error(error);
        return Flux.empty();
      })
      .bufferTimeout(BATCH_SIZE, BATCH_WAIT)
      .concatMap(users.createAll)
      .doOnNext((count) => {
        stored += count;
      })
      .andThen(() => ending)
      .andThen(() => Mono.just(stored))
      .onErrorMap((error) => withStored(error, stored));
  });
}
