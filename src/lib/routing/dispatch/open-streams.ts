import type { ServerRequest } from '../request.ts';
import type { ServerResponse } from '../response.ts';

/** A Node or web stream is open from the start, so it must be closed even if its response is never sent. */
export function closeWhenFinished({ content }: ServerResponse, request: ServerRequest): void {
  if (content?.kind !== 'stream') return;
  const stream = content.given as { destroy?(): void };
  if (typeof stream.destroy === 'function') {
    request.onFinished(() => stream.destroy?.());
  } else if (stream instanceof ReadableStream) {
    request.onFinished(() => stream.locked || stream.cancel());
  }
}
