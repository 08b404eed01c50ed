import { extname } from 'node:path';
import type { Mime } from 'mime';
import { requirePeer } from '../peers/index.ts';

/** Loads the package `mime` for `owner`. The result gives the media type of the first name whose extension is known. */
export function mediaTypes(owner: string): (...names: string[]) => string {
  const mime = requirePeer<{ default: Mime }>('mime', owner).default;
  return (...names) => {
    const type = names.map((name) => mime.getType(extname(name))).find(Boolean) ?? 'application/octet-stream';
    return type.startsWith('text/') ? `${type}; charset=utf-8` : type;
  };
}
