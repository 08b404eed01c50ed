import type Mustache from 'mustache';
import type { TemplateSpans } from 'mustache';
import { BoundedCache } from '../support/index.ts';

/** Parses and renders the text of templates. */
export interface MustacheRenderer {
  parse(text: string): TemplateSpans;
  render(text: string, model: object, partials: (name: string) => string | undefined): string;
}

/** The characters that Mustache escapes. */
const SPECIAL = /[&<>"'`=/]/;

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

  const options = {
    escape(value: unknown): string {
      const text = String(value);
      return typeof value !== 'number' && SPECIAL.test(text) ? library.escape(text) : text;
    },
  };
  return { parse, render: (text, model, partials) => writer.render(text, new DirectContext(model), partials, options) };
}
