/** Quotes a field name or file name in the same way as browsers. */
const quoted = (name: string): string => `"${name.replace(/["\r\n]/g, encodeURIComponent)}"`;

function headOf(name: string, value: unknown): string {
  const disposition = `Content-Disposition: form-data; name=${quoted(name)}`;
  if (!(value instanceof Blob)) return disposition;
  const filename = quoted((value as Partial<File>).name || 'blob');
  return `${disposition}; filename=${filename}\r\nContent-Type: ${value.type || 'application/octet-stream'}`;
}

/** The tag also finds a package's FormData. `instanceof` would not, and would load Node's whole `fetch`. */
export const isFormData = (value: unknown): value is FormData =>
  (value as { [Symbol.toStringTag]?: string } | null | undefined)?.[Symbol.toStringTag] === 'FormData';

/** A multipart form as one Blob, so that its length is known and its files are read only as they are sent. */
export function multipartBody(fields: Iterable<readonly [string, unknown]>): Blob {
  // A page that is not served over HTTPS has no `randomUUID`.
  const boundary = crypto.getRandomValues(new Uint32Array(4)).join('-');
  const parts = [...fields].flatMap(([name, value]) => [
    `--${boundary}\r\n${headOf(name, value)}\r\n\r\n`,
    value instanceof Blob ? value : String(value),
    '\r\n',
  ]);
  return new Blob([...parts, `--${boundary}--\r\n`], { type: `multipart/form-data; boundary=${boundary}` });
}
