// Lets Node run the TypeScript of the tests. tsx would do, but it names every closure at run time, which makes the
// reactive operators several times slower.
import { register } from 'node:module';

process.setSourceMapsEnabled(true);
register('./typescript-hooks.mjs', import.meta.url);
