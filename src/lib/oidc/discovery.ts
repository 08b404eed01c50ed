import { isSecure } from './options.ts';
import { type Provider, providerUnavailable } from './provider.ts';

/** A discovery document that has the endpoints `Needed`. */
export type Metadata<Needed extends Endpoint> = Readonly<Record<Needed | 'issuer', string>>;

const ENDPOINTS = [
  'jwks_uri',
  'authorization_endpoint',
  'token_endpoint',
  'userinfo_endpoint',
  'end_session_endpoint',
] as const;

type Endpoint = (typeof ENDPOINTS)[number];

/** Loads on first use, and concurrent callers share that load. A result is cached, but a failure is not. */
export function loadOnce<T>(load: () => Promise<T>): () => Promise<T> {
  let result: Promise<T> | undefined;
  return () => {
    result ??= load().catch((error: unknown) => {
      result = undefined;
      throw error;
    });
    return result;
  };
}

/** An endpoint must be https. Only an issuer on plain http, which must be on loopback, may name http endpoints on loopback. */
function isEndpoint(value: unknown, issuer: string): boolean {
  if (typeof value !== 'string' || !URL.canParse(value)) return false;
  const url = new URL(value);
  return issuer.startsWith('http:') ? isSecure(url) : url.protocol === 'https:';
}

export async function discover<Needed extends Endpoint>(
  { issuer, fetch }: Provider,
  needed: readonly Needed[],
): Promise<Metadata<Needed>> {
  const url = `${issuer}/.well-known/openid-configuration`;
  const response = await fetch(url, { headers: { accept: 'application/json' } });
  if (response.status !== 200) throw providerUnavailable(`${url} answered ${response.status}; check the issuer option`);
  const metadata = Object(await response.json().catch(() => undefined)) as Record<string, unknown>;
  if (typeof metadata.issuer !== 'string')
    throw providerUnavailable(`${url} is not a discovery document; check the issuer option`);
  if (!URL.canParse(metadata.issuer) || new URL(metadata.issuer).href.replace(/\/$/, '') !== issuer)
    throw providerUnavailable(`${url} is for the issuer ${JSON.stringify(metadata.issuer)}; check the issuer option`);
  const offered = ENDPOINTS.filter((name) => metadata[name]);
  const unusable = [...needed, ...offered].find((name) => !isEndpoint(metadata[name], issuer));
  if (unusable) throw providerUnavailable(`${url} gives no https URL for ${unusable}`);
  return metadata as Metadata<Needed>;
}
