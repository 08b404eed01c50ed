import { checkLength, type Format, malformed, type Prehash, type Recipe, unsupported } from './format.ts';

const MIN_COST = 4;

export function parseBcrypt(text: string, prehash?: Prehash): Recipe {
  if (text.startsWith('$2x$')) throw unsupported('$2x$ marks the output of a faulty implementation');
  if (!/^\$2[aby]\$/.test(text)) throw malformed('a bcrypt hash begins with $2a$, $2b$ or $2y$');
  checkLength('a bcrypt hash', text, 60);
  if (!/^.{4}\d\d\$[./A-Za-z\d]{53}$/.test(text))
    throw malformed('expected a two-digit cost, $, and 53 of ./A-Za-z0-9');
  const cost = Number(text.slice(4, 6));
  if (cost < MIN_COST) throw malformed(`its cost is below ${MIN_COST}`);
  return { kind: 'bcrypt', cost, text, ...(prehash && { prehash }) };
}

/** A plain bcrypt hash, with or without Spring Security's `{bcrypt}` prefix. */
export const bcrypt: Format = { name: 'bcrypt', begins: /^(\{bcrypt\}\s*|(?=\$2))/i, parse: parseBcrypt };
