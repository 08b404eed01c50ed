// Runs the script into which the build has linked the used parts of Sluice. A script cannot `import` and has no
// `import.meta`, so it borrows both from this module, which is in Sluice's own folder.
const { existsSync, readFileSync, writeFileSync } = process.getBuiltinModule('node:fs');

export interface LinkedScript {
  readonly exports: Readonly<Record<string, unknown>>;
  /** Runs the script's rehearsals, saves the bytecode of each function that has run, and ends the process. */
  rehearse(): Promise<void>;
}

/** `packages` has the packages that the script imports at its start. */
export function runScript(filename: string, packages: Readonly<Record<string, unknown>>): LinkedScript {
  // V8 uses bytecode only if the same version of Node has made it.
  const cache = `${filename}.${process.version}-${process.arch}.cache`;
  const cachedData = existsSync(cache) ? readFileSync(cache) : undefined;
  const { Script } = process.getBuiltinModule('node:vm');
  const script = new Script(readFileSync(filename).toString(), { filename, cachedData });
  const module = { exports: {} };
  const require = (name: string): unknown => packages[name] ?? process.getBuiltinModule(name);
  script.runInThisContext()(module, require, import.meta, (name: string) => import(name));
  return {
    exports: module.exports,
    async rehearse() {
      // A rehearsal that fails, as on a machine that lets nothing listen, has still compiled some functions.
      process.on('exit', () => writeFileSync(cache, script.createCachedData()));
      for (const [name, run] of Object.entries<() => unknown>(module.exports))
        if (name.startsWith('rehearse$')) await run();
      process.exit();
    },
  };
}
