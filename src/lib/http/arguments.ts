import { SluiceError } from '../reactive/index.ts';

export function invalidArgument(message: string): SluiceError {
  return new SluiceError('SLUICE_INVALID_ARGUMENT', message);
}

export function checkPositive(name: string, value: number, most: number = Number.MAX_SAFE_INTEGER): number {
  if (Number.isInteger(value) && value > 0 && value <= most) return value;
  throw invalidArgument(`${name} must be a whole number from 1 to ${most}, but is ${value}`);
}
