import { z } from 'zod';
import { BadMessageError, type BadMessageCode } from './bad-message.ts';

// UTF-8 cannot hold half a surrogate pair: storing one would change the text.
export const unicodeText = z
  .string()
  .refine((text) => !/\p{Surrogate}/u.test(text), 'not valid Unicode');

/** Checks a value. The reason names the field, and never its content. */
export function parseShape<T>(
  schema: z.ZodType<T>,
  value: unknown,
  what: string,
  code: BadMessageCode = 'wrong-shape',
): T {
  const result = schema.safeParse(value);
  if (result.success) return result.data;
  const [issue] = result.error.issues;
  const field = issue?.path.length ? `, field ${String(issue.path[0])}` : '';
  throw new BadMessageError(code, `${what}${field}: ${issue?.message}`);
}

export function parseJson(
  text: string,
  what: string,
  code: BadMessageCode,
): unknown {
  try {
    return JSON.parse(text);
  } catch {
    // The parser's own message would quote the text.
    throw new BadMessageError(code, `${what} is not JSON`);
  }
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return typeof value === 'object' && value !== null && !Array.isArray(value);
}
