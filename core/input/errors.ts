/** A wrong call or unreadable input. The CLI prints its message and exits 2. */
export class InputError extends Error {
  override name = 'InputError';
}

export function messageOf(error: unknown): string {
  if (typeof error !== 'object' || error === null) return String(error);
  // A refused connection to a name with several addresses has no message.
  const { message, errors } = error as { message?: unknown; errors?: unknown };
  if (Array.isArray(errors) && !message) return messageOf(errors[0]);
  return typeof message === 'string' ? message : 'unknown error';
}

/** The `code` of a system or library error, if it has one. */
export function codeOf(error: unknown): unknown {
  return typeof error === 'object' && error !== null && 'code' in error
    ? error.code
    : undefined;
}
