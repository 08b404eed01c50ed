#!/usr/bin/env node
import { resolve } from 'node:path';
import { build } from './build/build.ts';
import { createService } from './create.ts';
import { KitError, readManifest, TOOLKIT } from './project.ts';
import { upgrade } from './upgrade.ts';

const HELP = `Usage: sluice-kit <command>

  new DIR                       Writes a service, named after the folder, which must be missing or empty
  build [--no-types]            Builds src/main.ts and every NAME.worker.ts into dist/
  dev [PROGRAM] [--inspect]     Runs the service with .env, and restarts it on each change
  upgrade SOURCE                Moves this service to the Sluice in a clone, a tarball or a git URL, and prints the upgrade steps
  --help, --version`;

interface Command {
  /** The minimum and maximum number of arguments, without the options. */
  readonly operands: readonly [number, number];
  readonly options?: RegExp;
  run(operands: readonly string[], options: readonly string[]): unknown;
}

/** The folder in which the user typed the command. `npm run` changes to the package's folder, which breaks relative paths. */
const typedIn =
  process.env.npm_command === 'run' || process.env.npm_command === 'run-script' ? process.env.INIT_CWD : '.';

const COMMANDS: Readonly<Record<string, Command>> = {
  new: { operands: [1, 1], run: ([folder = '']) => createService(resolve(typedIn ?? '.', folder)) },
  build: { operands: [0, 0], options: /^--no-types$/, run: (_, options) => build(options.length === 0) },
  dev: {
    operands: [0, 1],
    options: /^--inspect(-brk|-wait)?(=.+)?$/,
    // Only this command needs the file watcher and the `.env` parser.
    run: async ([program], options) => (await import('./dev.ts')).develop(program, options),
  },
  upgrade: { operands: [1, 1], run: ([source = '']) => upgrade(source, typedIn ?? '.') },
};

async function main([name = '--help', ...rest]: readonly string[]): Promise<void> {
  if ([name, ...rest].some((word) => word === '--help' || word === '-h')) return console.log(HELP);
  if (name === '--version') return console.log(readManifest(TOOLKIT).version);
  const command = Object.hasOwn(COMMANDS, name) ? COMMANDS[name] : undefined;
  if (command === undefined) throw new KitError(`There is no command ${name}\n\n${HELP}`);
  const options = rest.filter((word) => word.startsWith('-'));
  const operands = rest.filter((word) => !word.startsWith('-'));
  const unknown = options.find((option) => !command.options?.test(option));
  if (unknown) throw new KitError(`${name} has no option ${unknown}\n\n${HELP}`);
  const [least, most] = command.operands;
  if (operands.length < least || operands.length > most)
    throw new KitError(`${name} was given ${operands.length} arguments; quote a path that has spaces\n\n${HELP}`);
  await command.run(operands, options);
}

main(process.argv.slice(2)).catch((error) => {
  console.error(error instanceof KitError ? error.message : error);
  process.exitCode = 1;
});
