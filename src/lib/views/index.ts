export { errorPages } from './error-pages.ts';
export { type MustacheOptions, mustacheViews } from './mustache.ts';
export { render, type Views } from './views.ts';
