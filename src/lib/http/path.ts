/** Matches a character that a browser escapes in a path, or the `%` that starts an escape. */
const UNUSUAL = /[^\w!$&'()*+,\-./:;=@[\]^|~]/;
/** The escapes that `encodeURIComponent` writes for `$ & + , : ; = @ [ ] ^ |`, which a path does not need. */
const NEEDLESS_ESCAPE = /%(2[46BC]|3[ABD]|40|5[BDE]|7C)/g;

const respell = (segment: string): string =>
  encodeURIComponent(decodeURIComponent(segment)).replace(NEEDLESS_ESCAPE, decodeURIComponent);

/**
 * Gives one spelling to all paths that the router treats as the same, so that a filter which compares the text of a
 * path cannot be passed with another spelling.
 */
export function canonicalPath(path: string): string {
  if (!UNUSUAL.test(path)) return path;
  try {
    return path.split('/').map(respell).join('/');
  } catch {
    // The router answers a broken escape with 400.
    return path;
  }
}

/**
 * Returns `path` as the client spelled it, which is the end of `sent`. If a filter has rewritten the path, returns
 * `path`.
 */
export function spellingOf(path: string, sent: string): string {
  const end = `/${sent
    .split('/')
    .slice(1 - path.split('/').length)
    .join('/')}`;
  return canonicalPath(end) === path ? end : path;
}
