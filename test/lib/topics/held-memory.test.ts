import { topics } from '../../../src/lib/topics/index.ts';
import { onEachEngine } from '../../support/server.ts';
import { assertQuietTopicsHoldNothing } from './held-memory.ts';

onEachEngine('a quiet topic holds no message outside its history', (_, t, engine) =>
  assertQuietTopicsHoldNothing(t, topics({ historyBytes: 2 ** 20 }), engine),
);
