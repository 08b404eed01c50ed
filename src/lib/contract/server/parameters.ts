import { fieldsOf, fieldsReader, objectReader, type Sent } from '../../http/index.ts';
import type { ServerRequest } from '../../routing/index.ts';
import type { Schema } from '../../schema/index.ts';

function variable(request: ServerRequest, name: string): readonly string[] {
  const value = request.match?.variable(name);
  return value === undefined ? [] : [value];
}

const header = (request: ServerRequest, name: string): readonly string[] => request.headers.getAll(name);

/** Returns a function that collects a request's path variables, query or headers into an object for the schema. */
export function parameterReader(
  part: 'path' | 'query' | 'headers',
  schema: Schema,
): (request: ServerRequest) => unknown {
  if (part === 'query') {
    const read = fieldsReader(schema, 'query');
    return (request) => read(request.queryParams);
  }
  const [valuesOf, toObject] = [part === 'path' ? variable : header, objectReader(schema, 'joined')];
  const names = (fieldsOf(schema)?.fields ?? []).map(({ key }) => key).filter((name) => name !== '__proto__');
  return (request) => {
    const members: [string, Sent][] = [];
    for (const name of names) {
      const values = valuesOf(request, name);
      if (values.length > 0) members.push([name, { name, values }]);
    }
    return toObject(members);
  };
}
