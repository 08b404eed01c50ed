// Sluice, like uWS, treats header text as UTF-8. Node treats it as Latin-1, so these functions convert between the two.
// A value that is not UTF-8 keeps each high byte as a lone surrogate, so that a gateway can forward it unchanged.

const NON_ASCII = /[\u0080-\uffff]/;
const KEPT_BYTE = 0xdc00;

export function fromLatin1(text: string): string {
  if (!NON_ASCII.test(text)) return text;
  const bytes = Buffer.from(text, 'latin1');
  const decoded = bytes.toString();
  if (Buffer.from(decoded).equals(bytes)) return decoded;
  return text.replace(/[\x80-\xff]/g, (byte) => String.fromCharCode(KEPT_BYTE + byte.charCodeAt(0)));
}

export function toLatin1(text: string): string {
  if (!NON_ASCII.test(text)) return text;
  return text.replace(/([\udc80-\udcff])|[^\udc80-\udcff]+/gu, (run, byte?: string) =>
    byte ? String.fromCharCode(byte.charCodeAt(0) - KEPT_BYTE) : Buffer.from(run).toString('latin1'),
  );
}
