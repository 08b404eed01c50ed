import { readFileSync } from 'node:fs';

const { exports } = JSON.parse(readFileSync(new URL('../../package.json', import.meta.url), 'utf8'));

export default {
  name: 'Sluice',
  entryPoints: Object.values(exports).flatMap(({ types }) => (types ? `../../${types}` : [])),
  tsconfig: 'tsconfig.json',
  out: 'site',
  readme: 'none',
  disableSources: true,
  excludeExternals: true,
  excludeProtected: true,
  excludeInternal: true,
  validation: { notExported: false },
  treatWarningsAsErrors: true,
};
