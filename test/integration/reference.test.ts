import assert from 'node:assert/strict';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { shell } from '../support/copy.ts';
import { ROOT } from '../support/process.ts';
import { scratchFolder } from '../support/programs.ts';

const wordsOf = ({ comment }) =>
  (comment?.summary ?? [])
    .map(({ text }) => text)
    .join('')
    .match(/\w+/g) ?? [];

/** Each name and member, and of a function each overload. */
function* declarationsIn({ children = [] }, owner) {
  for (const child of children.filter(({ variant }) => variant !== 'reference')) {
    // TypeDoc makes one up for a class whose own is internal.
    if (child.name === 'constructor' && !child.signatures[0].parameters) continue;
    const name = `${owner}.${child.name}`;
    const isCallable = child.signatures && !child.comment;
    for (const each of isCallable ? child.signatures : [child.getSignature ?? child]) yield [name, each];
    yield* declarationsIn(child, name);
  }
}

test('the reference builds, and every public name and member in it has a sentence', async () => {
  const out = scratchFolder();
  await shell(
    join(ROOT, 'docs/reference'),
    `npm ci --prefer-offline && npm start -- --out '${out}' --json '${out}/api.json'`,
  );
  assert.ok(existsSync(join(out, 'index.html')));
  const modules = JSON.parse(readFileSync(join(out, 'api.json'), 'utf8')).children;
  const declarations = modules.flatMap((module) => [...declarationsIn(module, module.name)]);
  assert.ok(declarations.length > 1000);
  assert.deepEqual(
    declarations.filter(([, each]) => wordsOf(each).length < 3).map(([name]) => name),
    [],
  );
});
