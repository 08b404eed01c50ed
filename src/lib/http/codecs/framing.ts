import { Flux } from '../../reactive/index.ts';
import { toUtf8 } from '../bodies/charset.ts';
import { HttpError } from '../http-error.ts';
import type { Decoded, DecodeOptions } from './codec.ts';

/** Splits UTF-8 into elements. Its iterators are lazy, so nothing is parsed ahead of demand. */
export interface Framer {
  push(chunk: Uint8Array): Iterable<Decoded>;
  end(): Iterable<Decoded>;
  /** The element that is being read. */
  readonly place: Place;
  /** Advice to add to an error message, about the sender's likely mistake. */
  readonly hint?: string | undefined;
}

export const ARRAY_HINT = 'If the body is one JSON array, send it with Content-Type: application/json';

/** A position in a body. Lines and elements are counted from 1. */
export type Place = { readonly line: number } | { readonly element: number };

/** Adds the line or element to an error that is meant for the client. */
export function locate(error: unknown, place: Place, hint?: string): unknown {
  if (!(error instanceof HttpError)) return error;
  const prefix = 'line' in place ? `Line ${place.line}` : `Element ${place.element}`;
  return new HttpError(error.status, `${prefix}: ${error.message}${hint ? `. ${hint}` : ''}`, {
    code: error.code,
    extensions: { ...place, ...error.extensions },
  });
}

export function framed(chunks: Flux<Uint8Array>, options: DecodeOptions, newFramer: () => Framer): Flux<Decoded> {
  return Flux.defer(() => {
    const framer = newFramer();
    const located = (elements: Iterable<Decoded>): Flux<Decoded> =>
      Flux.from(elements).onErrorMap((error) => locate(error, framer.place, framer.hint));
    return toUtf8(chunks, options.type.parameters.get('charset'))
      .concatMap((chunk) => located(framer.push(chunk)))
      .concatWith(Flux.defer(() => located(framer.end())));
  });
}
