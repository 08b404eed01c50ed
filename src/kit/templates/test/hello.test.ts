import { test } from 'node:test';
import { WebTestClient } from 'sluice/testing';
import { helloRoutes } from '../src/hello/routes.ts';

const client = WebTestClient.bindToRouterFunction(helloRoutes('Hello'));

test('it greets by name', async () => {
  await client.get().uri('/hello/Ada').exchange().expectStatus(200).expectJson({ message: 'Hello, Ada' });
});

test('a name that is too long is refused', async () => {
  const name = 'a'.repeat(101);
  await client.get().uri('/hello/{name}', { name }).exchange().expectStatus(400);
});
