import { exitOnFailure, onAllCores } from 'sluice/service';

const MAKERS = {
  sessions: async () => (await import('sluice/session')).sessions(),
  topics: async () => (await import('sluice/topics')).topics(),
  rateLimit: async () => (await import('sluice/filters')).rateLimit({ limit: 1 }),
};
const [name, place] = process.argv.slice(2);

if (place === 'before') await MAKERS[name]();

onAllCores({ port: 0, processes: 1 }, async () => {
  if (place === 'inside') await MAKERS[name]();
  throw new Error('Nothing was refused');
}).catch(exitOnFailure);
