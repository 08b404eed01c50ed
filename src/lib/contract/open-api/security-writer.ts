import type { Authentication } from '../authentication.ts';
import type { SecurityScheme } from '../security-scheme.ts';

/** Names the security schemes of one document. Equal schemes share a name. */
export class SecurityWriter {
  readonly components: Record<string, SecurityScheme> = {};

  /** Returns an operation's `security`. A caller must satisfy one entry, and `{}` allows anonymous callers. */
  write({ authenticators, isOptional, scopes }: Authentication<unknown>): object[] {
    const entries = authenticators.map((authenticator) => ({
      [this.nameOf(authenticator.scheme)]: [...new Set([...authenticator.scopes, ...scopes])],
    }));
    return isOptional ? [...entries, {}] : entries;
  }

  private nameOf(scheme: SecurityScheme): string {
    const word = scheme.type === 'http' ? scheme.scheme : scheme.type === 'apiKey' ? scheme.name : scheme.type;
    const base = word.replace(/[^\w.-]|^_/g, '-');
    for (let count = 1; ; count++) {
      const name = count === 1 ? base : `${base}${count}`;
      if (!Object.hasOwn(this.components, name)) this.components[name] = scheme;
      if (JSON.stringify(this.components[name]) === JSON.stringify(scheme)) return name;
    }
  }
}
