import type { Flux } from '../../reactive/index.ts';
import type { Limits } from '../limits.ts';
import type { MediaType } from '../media-type.ts';

/** What a decoder is told about the body. */
export interface DecodeOptions {
  readonly type: MediaType;
  readonly limits: Limits;
}

/** One element of a streamed body. Errors about it name `line` if there is one, and else its position. */
export interface Decoded {
  readonly value: unknown;
  readonly line?: number;
}

/** Converts between values and the bytes of some media types. Give only the directions that the format has. */
export interface Codec {
  /** Wildcards work for matching. The first type, if it has none, is offered to `Accept` for streams. */
  readonly mediaTypes: readonly string[];
  /** Whatever it throws becomes a 400, unless it is an HttpError. */
  readonly decode?: (bytes: Uint8Array, options: DecodeOptions) => unknown;
  readonly decodeStream?: (chunks: Flux<Uint8Array>, options: DecodeOptions) => Flux<Decoded>;
  readonly encode?: (value: unknown) => string | Uint8Array;
  readonly encodeStream?: (values: Flux<unknown>) => Flux<string | Uint8Array>;
}
