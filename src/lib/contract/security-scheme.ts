import { challenge } from '../http/index.ts';
import { SluiceError } from '../reactive/index.ts';

/** An OpenAPI security scheme, which says where a caller sends the credential. */
export type SecurityScheme = { readonly description?: string } & (
  | { readonly type: 'http'; readonly scheme: string; readonly bearerFormat?: string }
  | { readonly type: 'apiKey'; readonly in: 'header' | 'query' | 'cookie'; readonly name: string }
  | { readonly type: 'oauth2'; readonly flows: object }
  | { readonly type: 'openIdConnect'; readonly openIdConnectUrl: string }
  | { readonly type: 'mutualTLS' }
);

/** The credential that a client sends. It is a token or an API key, or a username and password for Basic. */
export type Credential = string | { readonly username: string; readonly password: string };

const capitalized = (word: string): string => word.charAt(0).toUpperCase() + word.slice(1).toLowerCase();

/** The scheme's name in the `Authorization` and `WWW-Authenticate` headers. */
export function keywordOf(scheme: SecurityScheme): string {
  if (scheme.type === 'http') return capitalized(scheme.scheme);
  if (scheme.type === 'apiKey') return scheme.in === 'cookie' ? 'Cookie' : 'ApiKey';
  return scheme.type === 'mutualTLS' ? 'Certificate' : 'Bearer';
}

/** The `WWW-Authenticate` value. Every 401 needs a challenge, even for a scheme that has no standard challenge. */
export function challengeOf(scheme: SecurityScheme): string {
  const keyword = keywordOf(scheme);
  if (scheme.type === 'apiKey') return challenge(keyword, { in: scheme.in, name: scheme.name });
  return challenge(keyword, keyword === 'Basic' ? { realm: 'api', charset: 'UTF-8' } : {});
}

export function placeOf(scheme: SecurityScheme): string {
  if (scheme.type === 'mutualTLS') return 'a client certificate';
  if (scheme.type !== 'apiKey') return `the header Authorization: ${keywordOf(scheme)}`;
  return `the ${scheme.in === 'query' ? 'query parameter' : scheme.in} ${scheme.name}`;
}

export function checkScheme(scheme: SecurityScheme): void {
  const given: Readonly<Record<string, unknown>> = Object(scheme);
  const needs: Readonly<Record<string, unknown>> = {
    http: given.scheme,
    apiKey: ['header', 'query', 'cookie'].includes(given.in as string) && given.name,
    oauth2: given.flows,
    openIdConnect: given.openIdConnectUrl,
    mutualTLS: true,
  };
  if (needs[given.type as string]) return;
  throw new SluiceError(
    'SLUICE_INVALID_CONTRACT',
    "authentication takes a whole OpenAPI security scheme, such as { type: 'http', scheme: 'bearer' }",
  );
}

const base64 = (text: string): string => btoa(String.fromCharCode(...new TextEncoder().encode(text)));

/** The header or the query parameter in which a client sends a credential. */
export function credentialField(
  scheme: SecurityScheme,
  credential: Credential,
): { readonly in: 'header' | 'query'; readonly name: string; readonly value: string } | undefined {
  const text = typeof credential === 'string' ? credential : base64(`${credential.username}:${credential.password}`);
  if (scheme.type === 'mutualTLS') return undefined;
  if (scheme.type !== 'apiKey') return { in: 'header', name: 'authorization', value: `${keywordOf(scheme)} ${text}` };
  if (scheme.in !== 'cookie') return { in: scheme.in, name: scheme.name, value: text };
  return { in: 'header', name: 'cookie', value: `${scheme.name}=${encodeURIComponent(text)}` };
}
