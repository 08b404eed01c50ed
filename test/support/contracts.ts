import { Ajv2020 } from 'ajv/dist/2020.js';
import addFormats from 'ajv-formats';
import { clientFor, endpoint, fetchClientFor, openApi, POST } from '../../src/lib/contract/index.ts';
import { toFetchHandler } from '../../src/lib/fetch/index.ts';
import { route, toHttpHandler } from '../../src/lib/index.ts';
import { recordingLogger } from './probe.ts';
import { bind, ok } from './server.ts';

export const info = { title: 'Test', version: '1' };

/** Checks a value against one schema of a document. */
export const checkerFor = (schema, { components }) =>
  addFormats(new Ajv2020({ strict: false, validateFormats: true })).compile({ ...schema, components });

/** An endpoint that keeps its input and answers with `reply`, with both its clients and its document. */
export function served(contract, reply = () => ok({}), options = {}, predicate = POST('/')) {
  const call = endpoint(predicate, contract);
  const inputs = [];
  const routes = route(call, (_, input) => {
    inputs.push(input);
    return reply(input);
  });
  const raw = bind(routes, options);
  const document = () => openApi(routes, info);
  const operation = () => Object.values(Object.values(document().paths)[0])[0];
  const fetch = (url, init) =>
    toFetchHandler(toHttpHandler(routes, options), { logger: recordingLogger() })(new Request(url, init));
  const { call: fetchCall } = fetchClientFor({ call }, { baseUrl: 'http://localhost', fetch });
  return { raw, inputs, document, operation, fetchCall, call: clientFor({ call }, raw.webClient).call };
}

/** The warnings that a task causes. */
export function warningsOf(t, task) {
  const { mock } = t.mock.method(process, 'emitWarning', () => {});
  task();
  const messages = mock.calls.map(({ arguments: [message] }) => message);
  mock.restore();
  return messages;
}
