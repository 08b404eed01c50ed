import * as v from 'valibot';

// What every server in the service suite does, so that only the framework differs.

export const ORIGIN = 'https://shop.example.com';
export const TOKEN = 'bench-7f3a9c1e5b2d4f6081a7c3e9d5b1f2a4';

export const SECURITY_HEADERS = {
  'content-security-policy': "default-src 'self'; base-uri 'self'; frame-ancestors 'none'; object-src 'none'",
  'cross-origin-opener-policy': 'same-origin',
  'referrer-policy': 'same-origin',
  'x-content-type-options': 'nosniff',
  'x-frame-options': 'DENY',
};

export const OrderId = v.pipe(v.number(), v.integer(), v.minValue(1));

const Line = v.object({
  sku: v.pipe(v.string(), v.nonEmpty(), v.maxLength(32)),
  quantity: v.pipe(v.number(), v.integer(), v.minValue(1)),
  cents: v.pipe(v.number(), v.integer(), v.minValue(0)),
});

export const NewOrder = v.object({
  customer: v.pipe(v.string(), v.nonEmpty()),
  lines: v.pipe(v.array(Line), v.minLength(1), v.maxLength(100)),
});

export const Order = v.object({ id: OrderId, ...NewOrder.entries });

export const SAMPLE = {
  customer: 'customer-1042',
  lines: Array.from({ length: 8 }, (_, index) => ({ sku: `SKU-100${index}`, quantity: index + 1, cents: 1250 })),
};

/** The one real wait, where a service would ask its database. */
export function store(id, { customer, lines }) {
  return new Promise((resolve) => setImmediate(resolve, { id, customer, lines }));
}
