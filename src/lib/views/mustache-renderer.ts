import type Mustache from 'mustache';
import type { TemplateSpans } from 'mustache';
import { BoundedCache } from '../support/index.ts';

/** Parses and renders the text of templates. */
export interface MustacheRenderer {
  parse(text: string): TemplateSpans;
  render(text: string, model: object, partials: (name: string) => string | undefined): string;
}

/** Escapes as `escapeOne` does, which changes only ASCII, but with a table in place of a callback for each match. */
function escaperLike(escapeOne: (character: string) => string): (value: unknown) => string {
  const entities = Array.from({ length: 128 }, (_, code) => {
    const character = String.fromCharCode(code);
    return escapeOne(character) === character ? undefined : escapeOne(character);
  });
  return (value) => {
    const text = String(value);
    let escaped = '';
    let start = 0;
    for (let index = 0; index < text.length; index++) {
      const code = text.charCodeAt(index);
      const entity = code < entities.length ? entities[code] : undefined;
      if (entity === undefined) continue;
      escaped += text.slice(start, index) + entity;
      start = index + 1;
    }
    return start === 0 ? text : escaped + text.slice(start);
  };
}

/** Renders as Mustache does, and skips its general way of parsing, looking up and escaping wherever that has no effect. */
export function mustacheRenderer(library: typeof Mustache, mostCached: number): MustacheRenderer {
  // Mustache's own cache is global, has no bound, and copies the whole template to make a key for each use.
  const parser = Object.assign(new library.Writer(), { templateCache: undefined });
  const parsed = new BoundedCache<TemplateSpans>(mostCached);
  function parse(text: string): TemplateSpans {
    if (!parsed.has(text)) parsed.set(text, parser.parse(text));
    return parsed.get(text) as TemplateSpans;
  }
  const writer = Object.assign(new library.Writer(), { parse });

  /** Most names are plain properties of the innermost value. Mustache would also store each of them in a cache. */
  class DirectContext extends library.Context {
    override push(view: unknown): DirectContext {
      return new DirectContext(view, this);
    }

    override lookup(name: string): unknown {
      const { view } = this;
      const value = name === '.' ? view : typeof view === 'object' && !name.includes('.') ? view?.[name] : undefined;
      return value === undefined || typeof value === 'function' ? super.lookup(name) : value;
    }
  }

  const options = { escape: escaperLike(library.escape) };
  return { parse, render: (text, model, partials) => writer.render(text, new DirectContext(model), partials, options) };
}
