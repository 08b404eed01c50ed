/** A row and a list of rows, in each schema library. */
export const SCHEMAS = {
  async valibot() {
    const v = await import('valibot');
    const Row = v.object({
      id: v.pipe(v.number(), v.integer()),
      name: v.pipe(v.string(), v.minLength(1)),
      email: v.pipe(v.string(), v.email()),
      note: v.nullable(v.string()),
      tags: v.array(v.string()),
      created: v.date(),
    });
    return { Row, Rows: v.array(Row) };
  },
  async zod() {
    const z = await import('zod');
    const Row = z.object({
      id: z.int(),
      name: z.string().min(1),
      email: z.email(),
      note: z.string().nullable(),
      tags: z.array(z.string()),
      created: z.date(),
    });
    return { Row, Rows: z.array(Row) };
  },
  async arktype() {
    const { type } = await import('arktype');
    const Row = type({
      id: 'number.integer',
      name: 'string > 0',
      email: 'string.email',
      note: 'string | null',
      tags: 'string[]',
      created: 'Date',
    });
    return { Row, Rows: Row.array() };
  },
};
