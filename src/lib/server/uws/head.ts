import type { HttpResponse } from 'uWebSockets.js';
import { type HttpHeaders, reasonPhrase } from '../../http/index.ts';

/** Version 20.51 loses bytes when one cork overflows its 16 KiB buffer, so no cork holds more than this. */
export const CORK_BYTES = 15_800;

/** One native call, since uWS sends the status text as it is. HttpHeaders has checked each line for CR and LF. */
export function writeHead(response: HttpResponse, status: number, { lines }: HttpHeaders): void {
  response.writeStatus(status === 200 ? `200 OK${lines}` : `${status} ${reasonPhrase(status)}${lines}`);
}

/** No less than the bytes that `writeHead` and uWS write together. */
export function headSize({ lines }: HttpHeaders): number {
  return 200 + lines.length * 3;
}
