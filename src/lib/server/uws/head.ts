import type { HttpResponse } from 'uWebSockets.js';
import { type HttpHeaders, reasonPhrase } from '../../http/index.ts';
import { isPassedOn } from '../wire.ts';

/** Version 20.51 loses bytes when one cork overflows its 16 KiB buffer, so no cork holds more than this. */
export const CORK_BYTES = 15_800;

/** The status must come first: a header would commit `200 OK`. */
export function writeHead(response: HttpResponse, status: number, { fields }: HttpHeaders): void {
  if (status !== 200) response.writeStatus(`${status} ${reasonPhrase(status)}`);
  for (let index = 0; index < fields.length; index += 2) {
    const name = fields[index] as string;
    if (isPassedOn(name)) response.writeHeader(name, fields[index + 1] as string);
  }
}

/** No less than the bytes that `writeHead` and uWS write together. */
export function headSize({ fields }: HttpHeaders): number {
  let size = 200;
  for (const field of fields) size += field.length * 3 + 2;
  return size;
}
