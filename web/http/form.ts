import { limitBody } from '../../clients/http-server.ts';
import type { MessageKey } from '../../core/words/words.ts';
import type { Visit } from '../site.ts';
import { Refusal } from './reply.ts';

export interface FormLimit {
  bytes: number;
  /** What the visitor is told about a larger form. */
  message: MessageKey;
}

export const SMALL_FORM: FormLimit = {
  bytes: 32 * 1024,
  message: 'error.tooLong',
};

export async function readForm(
  { context }: Visit,
  { bytes, message } = SMALL_FORM,
): Promise<FormData> {
  try {
    await limitBody(context, bytes, new Refusal(413, message));
    return await context.req.formData();
  } catch (error) {
    throw error instanceof Refusal ? error : new Refusal(400, 'error.form');
  }
}

export function textOf(form: FormData, name: string): string {
  const value = form.get(name);
  return typeof value === 'string' ? value.trim() : '';
}
