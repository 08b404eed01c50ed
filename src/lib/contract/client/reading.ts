// Decides how a client reads a response. Both clients follow these decisions.
import { SluiceError } from '../../reactive/index.ts';
import { type Schema, shapeOf, type Validate } from '../../schema/index.ts';
import { type Contract, isBytes, isSocket, isStream } from '../contract.ts';
import { fileTypesOf, sentTypesOf } from '../media-types.ts';

export type ResponseForm =
  | { readonly kind: 'none' | 'bytes' }
  | { readonly kind: 'error'; readonly schema: Schema | undefined }
  | { readonly kind: 'value' | 'file' | 'elements' | 'events'; readonly schema: Schema };

const STREAM_ACCEPT = ['application/x-ndjson', 'application/json;q=0.9', 'text/event-stream;q=0.8'];

/** The `Accept` header for an endpoint whose answer is streamed, and `undefined` for any other endpoint. */
export function acceptOf({ responses }: Contract): string | undefined {
  for (const [status, body] of Object.entries(responses)) {
    if (Number(status) >= 300) continue;
    if (isBytes(body)) return body.byteTypes.join(', ');
    if (isStream(body)) return (body.mediaTypes ?? STREAM_ACCEPT).join(', ');
  }
  return undefined;
}

export function formOfResponse({ responses }: Contract, status: number, type: string | undefined): ResponseForm {
  const body = status === 206 && isBytes(responses[200]) ? responses[200] : responses[status];
  if (body === undefined || isSocket(body)) return { kind: 'error', schema: undefined };
  if (status >= 300)
    return { kind: 'error', schema: body === null || isStream(body) || isBytes(body) ? undefined : body };
  if (body === null) return { kind: 'none' };
  if (isBytes(body)) return { kind: 'bytes' };
  if (isStream(body)) return { kind: 'isEvents' in body ? 'events' : 'elements', schema: body.elements };
  const shape = shapeOf(body);
  if (type === undefined && 'values' in shape && shape.values.includes(undefined)) return { kind: 'none' };
  const files = fileTypesOf(shape);
  const isOther = (other: string): boolean => type?.startsWith(other) === true;
  return {
    kind: files.length > 0 && !sentTypesOf(shape).slice(0, -files.length).some(isOther) ? 'file' : 'value',
    schema: body,
  };
}

export const unusable = (name: string, problem: string): SluiceError =>
  new SluiceError('SLUICE_INVALID_RESPONSE', `The response to ${name} cannot be used: ${problem}`);

/** The checked value of a response. The error names the field, and never its value. */
export function outputOf(name: string, result: Awaited<ReturnType<Validate>>): unknown {
  if (!result.issues) return result.value;
  const path = result.issues[0]?.path?.map((step) => String(typeof step === 'object' ? step.key : step)).join('.');
  throw unusable(name, `${path || 'it'} does not fit the contract`);
}
