import type { StandardSchemaV1 } from '@standard-schema/spec';
import { fieldOf, membersAt, placeOf } from './json-view.ts';
import { isOfKind, type Shape } from './shape.ts';

/** Says where a value does not fit its schema. It never quotes the value, which may be a secret. */
export class ShapeMismatch {
  constructor(
    readonly expected: string,
    readonly path: readonly string[] = [],
  ) {}

  /** Uses only an issue's path, because its message may quote the value. A record's key is data, so it becomes `*`. */
  static at({ path = [] }: StandardSchemaV1.Issue, root: Shape, whole: unknown): ShapeMismatch {
    let [value, place] = [whole, placeOf([root], whole, false)];
    const steps = Array.from(path, (step) => {
      const key = (typeof step === 'object' ? step.key : step) as string | number;
      const isNamed =
        Array.isArray(value) || place.options.some((each) => each.kind === 'object' && fieldOf(each, String(key)));
      value = value instanceof Map ? value.get(key) : Reflect.get(Object(value), key);
      place = placeOf(membersAt(place, key), value, false);
      return isNamed ? String(key) : '*';
    });
    const [only, ...others] = place.options;
    if (others.length > 0) return new ShapeMismatch('one of the options', steps);
    const isWrongType = only !== undefined && only.kind !== 'unreadable' && !isOfKind(only, value);
    return new ShapeMismatch(isWrongType ? only.expects : 'a value that passes its checks', steps);
  }

  toString(): string {
    return `expected ${this.expected}${this.path.length > 0 ? ` at ${this.path.join('.')}` : ''}`;
  }
}
