// Lets Node run the TypeScript of the tests. tsx would do, but it names every closure at run time, which makes the
// reactive operators several times slower.
import module from 'node:module';

process.setSourceMapsEnabled(true);
// Node 26 deprecates register, and earlier versions lack registerHooks or have faults in it.
if (Number.parseInt(process.versions.node, 10) >= 26) module.registerHooks(await import('./typescript-hooks.mjs'));
else module.register('./typescript-hooks.mjs', import.meta.url);
