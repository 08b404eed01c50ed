import type Mustache from 'mustache';
import type { TemplateSpans } from 'mustache';
import { requirePeer } from '../peers/index.ts';
import { checkOptions, Mono, SluiceError } from '../reactive/index.ts';
import { BoundedCache } from '../support/index.ts';
import { mustacheRenderer } from './mustache-renderer.ts';
import { templateFiles } from './template-files.ts';
import type { Views } from './views.ts';

/** Options for `mustacheViews`. */
export interface MustacheOptions {
  /** Whether a template is kept once it has been read. On by default; turn it off to see edits without a restart. */
  readonly cache?: boolean | undefined;
}

/** The text of a template and of every partial that it can reach, by name. */
type TemplateTexts = ReadonlyMap<string, string>;

const MOST_CACHED = 1000;

function partialsIn(spans: TemplateSpans): string[] {
  return spans.flatMap(([kind, name, , , children]) => {
    if (kind === '>') return [name];
    return Array.isArray(children) ? partialsIn(children) : [];
  });
}

/**
 * Creates Views that render the `NAME.mustache` files in `directory`. Partials are read from the same directory. This
 * function needs the package `mustache`.
 *
 * Templates are UTF-8, or UTF-16 with a byte-order mark. Up to 1,000 templates are cached.
 *
 * A template that is missing, is outside the directory or starts with a dot fails with `SLUICE_NO_SUCH_VIEW`. An
 * invalid template fails with `SLUICE_INVALID_VIEW`. In both cases the client gets 500.
 */
export function mustacheViews(directory: string | URL, options: MustacheOptions = {}): Views {
  checkOptions('mustacheViews', options, ['cache']);
  const files = templateFiles(directory, '.mustache');
  const renderer = mustacheRenderer(requirePeer<typeof Mustache>('mustache', 'mustacheViews'), MOST_CACHED);
  const loaded = new BoundedCache<TemplateTexts>(MOST_CACHED);

  function parse(name: string, text: string): TemplateSpans {
    try {
      return renderer.parse(text);
    } catch (cause) {
      const message = `Correct the template ${JSON.stringify(name)}: ${(cause as Error).message}`;
      throw new SluiceError('SLUICE_INVALID_VIEW', message, { cause });
    }
  }

  /** Mustache asks for partials synchronously, so all of them are read beforehand. */
  async function load(name: string): Promise<TemplateTexts> {
    const sources = new Map<string, string>();
    const wanted = new Set([name]);
    for (const each of wanted) {
      const text = await files.read(each);
      sources.set(each, text);
      for (const partial of partialsIn(parse(each, text))) wanted.add(partial);
    }
    if (options.cache ?? true) loaded.set(name, sources);
    return sources;
  }

  return {
    exists: (name) => Mono.fromPromise(async () => loaded.has(name) || files.exists(name)),
    render: (name, model) =>
      Mono.fromCallable(() => loaded.get(name) ?? load(name)).map((sources) =>
        renderer.render(sources.get(name) as string, model, (partial) => sources.get(partial)),
      ),
  };
}
