/** Quotes a field name or file name in the same way as browsers. */
const quoted = (name: string): string => `"${name.replace(/["\r\n]/g, encodeURIComponent)}"`;

function headOf(name: string, value: unknown): string {
  const disposition = `Content-Disposition: form-data; name=${quoted(name)}`;
  if (!(value instanceof Blob)) return disposition;
  const filename = quoted((value as Partial<File>).name || 'blob');
  return `${disposition}; filename=${filename}\r\nContent-Type: ${value.type || 'application/octet-stream'}`;
}

/** A multipart form as one Blob, so that its length is known and its files are read only as they are sent. */
export function multipartBody(form: Readonly<Record<string, unknown>>): Blob {
  const boundary = crypto.randomUUID();
  const parts = Object.entries(form).flatMap(([name, values]) =>
    [values ?? []]
      .flat()
      .flatMap((value) => [
        `--${boundary}\r\n${headOf(name, value)}\r\n\r\n`,
        value instanceof Blob ? value : String(value),
        '\r\n',
      ]),
  );
  return new Blob([...parts, `--${boundary}--\r\n`], { type: `multipart/form-data; boundary=${boundary}` });
}
