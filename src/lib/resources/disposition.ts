const percentEncoded = (text: string): string =>
  encodeURIComponent(text).replace(/['()*]/g, (sign) => `%${sign.charCodeAt(0).toString(16).toUpperCase()}`);

/**
 * The `Content-Disposition` of a download (RFC 6266). Clients disagree about quotes, percent signs and non-ASCII text
 * in `filename`, so such a name goes into `filename*`.
 */
export function attachment(name: string): string {
  const safe = name.toWellFormed().replace(/[\p{Cc}/\\]/gu, '_');
  const plain = safe.replace(/[^ -~]|["%]/gu, '_');
  return `attachment; filename="${plain}"${plain === safe ? '' : `; filename*=UTF-8''${percentEncoded(safe)}`}`;
}
