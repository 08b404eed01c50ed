import type { Session } from '../session/index.ts';
import type { Checks, SignedIn } from './relying-party.ts';

/** A sign-in that the browser has left for the provider to do. */
export interface Attempt extends Checks {
  readonly returnTo: string;
}

/** What sign-in keeps in a session. */
export interface SignInState {
  addAttempt(session: Session, attempt: Attempt): void;
  findAttempt(session: Session, state: string | undefined): Attempt | undefined;
  /** Uses the attempt up. */
  signIn(session: Session, attempt: Attempt, signedIn: SignedIn): void;
  signedIn(session: Session): SignedIn | undefined;
}

type Kept = Attempt & { readonly expires: number };

/** Each tab may have one under way. */
const MAX_ATTEMPTS = 4;
const ATTEMPT_LIFETIME = 600_000;

/** Entries are named for their provider and client, so that signing in with one never counts for another. */
export function signInStateFor(issuer: string, clientId: string): SignInState {
  const userEntry = `oidc user ${issuer} ${clientId}`;
  const attemptsEntry = `oidc attempts ${issuer} ${clientId}`;

  const signedIn = (session: Session): SignedIn | undefined => session.get(userEntry) as SignedIn | undefined;
  const attempts = (session: Session): Kept[] =>
    ((session.get(attemptsEntry) ?? []) as Kept[]).filter(({ expires }) => expires > Date.now());

  return {
    signedIn,
    addAttempt(session, attempt) {
      const added = { ...attempt, expires: Date.now() + ATTEMPT_LIFETIME };
      session.set(attemptsEntry, [...attempts(session), added].slice(-MAX_ATTEMPTS));
    },
    findAttempt: (session, state) => attempts(session).find((attempt) => attempt.state === state),
    signIn(session, { state }, current) {
      const previous = signedIn(session);
      // Either way the id is new. A visitor keeps what the session holds, but nobody inherits another user's.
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
