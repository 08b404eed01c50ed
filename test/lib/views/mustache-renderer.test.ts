import assert from 'node:assert/strict';
import { test } from 'node:test';
import Mustache from 'mustache';
import { mustacheRenderer } from '../../../src/lib/views/mustache-renderer.ts';

class Person {
  name = 'Ann & Bo';
  get initial() {
    return this.name[0];
  }
  greeting() {
    return `<${this.name}>`;
  }
}

const VALUES = [
  ...[undefined, null, false, true, 0, -1.5, 10n, '', 'text', new Date(0), [], [1, null, 'a/b', ['=']], new Person()],
  ...[{ name: undefined }, { name: null }, { a: { b: 1 }, 'a.b': 2 }, Object.create(null)],
  () => 'called',
  () => (text, render) => `[${render(text)}]`,
];
const NAMES = ['.', 'name', 'initial', 'greeting', 'length', 'a.b', 'value.name', 'missing', 'toString'];

const outcome = (render) => {
  try {
    return render();
  } catch (error) {
    return error.message;
  }
};

test('each kind of value and name gives what Mustache itself gives', () => {
  const { render } = mustacheRenderer(Mustache, 3);
  const partials = () => '{{name}}\n{{{value}}}\n';
  for (const name of NAMES)
    for (const template of [
      `{{#value}}{{${name}}}|{{{${name}}}}{{/value}}{{^value}}{{${name}}}{{/value}}`,
      `{{#list}}{{${name}}}{{#${name}}}\n  {{>part}}\n{{/${name}}}{{/list}}`,
    ])
      for (const value of VALUES) {
        const model = { value, list: [value], name: 'outer' };
        assert.equal(
          outcome(() => render(template, model, partials)),
          outcome(() => Mustache.render(template, model, partials)),
          template,
        );
      }
});

test('each character is escaped as Mustache escapes it', () => {
  const { render } = mustacheRenderer(Mustache, 3);
  for (let code = 0; code < 0x2100; code++) {
    const text = `a${String.fromCharCode(code)}b`;
    assert.equal(
      render('{{text}}', { text }, () => undefined),
      Mustache.escape(text),
    );
  }
});
