import * as z from 'zod';

export const id = z
  .string()
  .regex(/^[\da-f]{24}$/i, 'must be 24 hex digits')
  .toLowerCase();
export const name = z.string().min(1).max(255);
export const identifier = z.string().regex(/^[\w-]{1,255}$/, 'must be 1 to 255 letters, digits, _ or -');
export const description = z.string().max(32_767);
export const status = z.enum(['active', 'inactive']);
export const scopes = z.array(name).max(256);
export const scalar = z.union([z.number(), z.string(), z.boolean()], 'must be a number, string or boolean');
export const queryFlag = z.stringbool().optional();
export const queryNumber = z.coerce.number().optional();

export const tagSelectors = z
  .array(z.strictObject({ key: identifier.optional(), value: name.optional() }))
  .max(100);
export type TagSelector = z.infer<typeof tagSelectors>[number];

/** Checked in place, because a parsed record would lose a key named `__proto__`. */
export function mapOf<Value>(value: z.ZodType<Value>): z.ZodType<Record<string, Value>> {
  return z
    .custom<Record<string, Value>>()
    .superRefine((input, context) => {
      if (typeof input !== 'object' || input === null || Array.isArray(input)) {
        return context.addIssue({ code: 'custom', message: 'must be an object' });
      }
      for (const [key, member] of Object.entries(input)) {
        const message = value.safeParse(member).error?.issues[0]?.message;
        if (message) context.addIssue({ code: 'custom', path: [key], message });
      }
    })
    .meta({ type: 'object' });
}

export const tagMap = mapOf(z.string().max(255)).refine(
  (tags) => Object.keys(tags ?? {}).length <= 100,
  'is limited to 100 tags',
);

/** A query parameter that holds JSON text, or the same in brackets. */
export function jsonParameter<Value>(schema: z.ZodType<Value>): z.ZodType<Value | undefined> {
  return z
    .preprocess((input, context) => {
      try {
        return typeof input === 'string' ? JSON.parse(input || '{}') : input;
      } catch {
        context.addIssue({ code: 'custom', message: 'must be JSON text' });
        return z.NEVER;
      }
    }, schema)
    .optional();
}

/** A query parameter with several values: separated by commas, repeated, or in brackets. */
export function listParameter<Value>(item: z.ZodType<Value>): z.ZodType<Value[] | undefined> {
  const split = (input: unknown): unknown =>
    typeof input === 'string' ? input.split(/\s*,\s*/).filter(Boolean) : input;
  return z.preprocess(split, z.array(item)).optional();
}
