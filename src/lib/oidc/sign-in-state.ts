import type { Session } from '../session/index.ts';
import type { Checks, SignedIn } from './relying-party.ts';

/** A sign-in in progress: the browser has been sent to the provider, and has not returned yet. */
export interface Attempt extends Checks {
  readonly returnTo: string;
}

/** What sign-in keeps in a session. */
export interface SignInState {
  addAttempt(session: Session, attempt: Attempt): void;
  findAttempt(session: Session, state: string | undefined): Attempt | undefined;
  /** Stores the user, and removes the attempt so that it cannot be used again. */
  signIn(session: Session, attempt: Attempt, signedIn: SignedIn): void;
  signedIn(session: Session): SignedIn | undefined;
}

type StoredAttempt = Attempt & { readonly expires: number };

/** A session keeps several attempts, because each browser tab may start its own sign-in. */
const MAX_ATTEMPTS = 4;
const ATTEMPT_LIFETIME = 600_000;

/** The session's keys include the issuer and the client id, so that a sign-in never counts for another provider or client. */
export function signInStateFor(issuer: string, clientId: string): SignInState {
  const userEntry = `oidc user ${issuer} ${clientId}`;
  const attemptsEntry = `oidc attempts ${issuer} ${clientId}`;

  const signedIn = (session: Session): SignedIn | undefined => session.get(userEntry) as SignedIn | undefined;
  const attempts = (session: Session): StoredAttempt[] =>
    ((session.get(attemptsEntry) ?? []) as StoredAttempt[]).filter(({ expires }) => expires > Date.now());

  return {
    signedIn,
    addAttempt(session, attempt) {
      const added = { ...attempt, expires: Date.now() + ATTEMPT_LIFETIME };
      session.set(attemptsEntry, [...attempts(session), added].slice(-MAX_ATTEMPTS));
    },
    findAttempt: (session, state) => attempts(session).find((attempt) => attempt.state === state),
    signIn(session, { state }, current) {
      const previous = signedIn(session);
      // The session gets a new id in both cases. Its values are kept, unless they belong to another user.
      if (previous && previous.user.subject !== current.user.subject) session.invalidate();
      else session.changeId();
      session.set(
        attemptsEntry,
        attempts(session).filter((attempt) => attempt.state !== state),
      );
      session.set(userEntry, current);
    },
  };
}
