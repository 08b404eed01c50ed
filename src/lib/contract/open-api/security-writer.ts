import type { SecurityScheme } from '../security-scheme.ts';
import type { Authentication } from '../server/authentication.ts';

/** Names the security schemes of one document. Equal ones share a name. */
export class SecurityWriter {
  readonly components: Record<string, SecurityScheme> = {};

  /** An operation's `security`, of which any one entry will do. The empty one stands for a stranger. */
  write({ ways, isOptional, scopes }: Authentication<unknown>): object[] {
    const entries = ways.map((way) => ({ [this.nameOf(way.scheme)]: [...new Set([...way.scopes, ...scopes])] }));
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
