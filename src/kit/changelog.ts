/** The changelog, as a service's Sluice carries it: `vendor/sluice.tgz` has only `dist`. */
export const CHANGELOG = 'dist/kit/CHANGELOG.md';

const isAfter = (version: string, other: string): boolean => version.localeCompare(other, 'en', { numeric: true }) > 0;

/** The upgrade steps of each release after `from`, up to and including `to`, with the oldest release first. */
export function upgradeSteps(changelog: string, from: string, to: string): string[] {
  const releases = changelog.replaceAll('\r\n', '\n').split(/^## /m).slice(1).reverse();
  return releases.flatMap((release) => {
    const version = /^\d\S*/.exec(release)?.[0];
    const steps = release
      .split(/^### Upgrade steps$/m)[1]
      ?.split(/^### /m)[0]
      ?.trim();
    const isCrossed = version !== undefined && isAfter(version, from) && !isAfter(version, to);
    return isCrossed && steps ? [`Upgrade steps for ${version}:\n\n${steps}\n`] : [];
  });
}
