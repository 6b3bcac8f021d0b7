import type { z } from 'zod';
import type { Outgoing } from './connection.ts';

/** A record of ours, as a message. */
export function toStored(value: object): Outgoing {
  return {
    content: Buffer.from(JSON.stringify(value)),
    properties: { contentType: 'application/json' },
  };
}

/** The record, or nothing if the message is not one. */
export function parseStored<T>(
  schema: z.ZodType<T>,
  content: Buffer,
): T | undefined {
  try {
    return schema.parse(JSON.parse(content.toString()));
  } catch {
    return undefined;
  }
}
