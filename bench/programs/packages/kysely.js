import { Kysely, PostgresDialect } from 'kysely';
import pLimit from 'p-limit';
import pg from 'pg';
import * as z from 'zod';

export const database = new Kysely({ dialect: new PostgresDialect({ pool: new pg.Pool() }) });
export const Order = z.object({ id: z.uuid(), email: z.email(), count: z.number().int().min(1) });
export const limit = pLimit(4);
