import { existsSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { resolve } from 'node:path';
import { unbuiltAddOns } from './build/native-add-ons.ts';
import { CHANGELOG, upgradeSteps } from './changelog.ts';
import { type Lock, SLUICE, withAllPlatforms } from './lock.ts';
import { KitError, npm, readJson, readManifest, writeJson } from './project.ts';
import { packFrom, TARBALL, TESTED_LOCK } from './tarball.ts';

const LOCK = 'package-lock.json';

function install(tarball: Buffer): void {
  writeFileSync(TARBALL, tarball);
  // The tarball keeps its name, so npm reads it again only if every record of the old one is removed.
  const lock = readJson<Lock>(LOCK);
  const { [SLUICE]: _, ...packages } = lock.packages;
  writeJson(LOCK, { ...lock, packages });
  for (const path of [SLUICE, 'node_modules/.package-lock.json']) rmSync(path, { recursive: true, force: true });
  npm('.', 'install');
  writeJson(LOCK, withAllPlatforms(readJson(LOCK), readJson(`${SLUICE}/${TESTED_LOCK}`)));
}

function reinstall(): string {
  try {
    npm('.', 'ci');
    return 'Nothing was changed';
  } catch {
    return 'Your files are as they were; run npm ci';
  }
}

/** Replaces the vendored Sluice, and changes the lock to match. If that fails, both are put back. */
export function upgrade(source: string, typedIn: string): void {
  if (readManifest('.').dependencies?.sluice !== `file:${TARBALL}` || !existsSync(TARBALL) || !existsSync(LOCK))
    throw new KitError(`upgrade is for a service from sluice-kit new, which has ${TARBALL} and ${LOCK}`);
  const path = resolve(typedIn, source);
  // A bare name would be fetched from the registry, where it is somebody else's package.
  if (!existsSync(path) && !/^(git[+:@]|github:|https?:)/.test(source))
    throw new KitError(`${source} is no folder, tarball or git URL`);
  const tarball = packFrom(existsSync(path) ? path : source);
  const versionOf = (): string => readJson<Lock>(LOCK).packages[SLUICE]?.version ?? '0.0.0';
  const earlier = versionOf();
  const kept = new Map(['package.json', LOCK, TARBALL].map((file) => [file, readFileSync(file)]));
  const restore = (file: string): void => {
    if (!readFileSync(file).equals(kept.get(file) as Buffer)) writeFileSync(file, kept.get(file) as Buffer);
  };
  try {
    install(tarball);
  } catch (error) {
    for (const file of kept.keys()) restore(file);
    throw new KitError(`${(error as Error).message}\n${reinstall()}`);
  }
  // npm may have sorted the dependencies in `package.json`.
  restore('package.json');
  const changelog = `${SLUICE}/${CHANGELOG}`;
  if (existsSync(changelog))
    for (const steps of upgradeSteps(readFileSync(changelog, 'utf8'), earlier, versionOf())) console.log(steps);
  console.log(`Sluice went from ${earlier} to ${versionOf()}. Run npm test, and commit ${TARBALL} and ${LOCK}`);
  for (const warning of unbuiltAddOns()) console.log(warning);
}
