import type { Problem } from '../http/index.ts';

function escapeHtml(text: string): string {
  return String(text).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** The default error page. It has no style or script, so that any Content-Security-Policy allows it. */
export function builtInPage({ status, title, detail }: Problem): string {
  const heading = escapeHtml(`${status} ${title}`);
  return `<!doctype html>
<html lang="en">
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta name="color-scheme" content="light dark">
<title>${heading}</title>
<h1>${heading}</h1>
${detail === title ? '' : `<p>${escapeHtml(detail)}</p>\n`}</html>
`;
}
