import { addDays, format } from 'date-fns';
import { pgTable, text } from 'drizzle-orm/pg-core';
import { drizzle } from 'drizzle-orm/postgres-js';
import { nanoid } from 'nanoid';
import postgres from 'postgres';

export const database = drizzle(postgres());
export const orders = pgTable('orders', { id: text('id').$defaultFn(nanoid), due: text('due') });
export const dueDate = () => format(addDays(new Date(), 14), 'yyyy-MM-dd');
