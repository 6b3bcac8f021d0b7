export type BadMessageCode =
  | 'too-large'
  | 'not-json'
  | 'wrong-shape'
  | 'no-id'
  | 'no-election-event'
  | 'undecodable-row'
  | 'value-too-long'
  | 'id-reused'
  | 'unknown-election-event';

/** Why a message cannot be stored. It never quotes the message. */
export interface Rejection {
  code: BadMessageCode;
  reason: string;
}

/** A message that no retry can store: it belongs in the dead-letter queue. */
export class BadMessageError extends Error {
  override name = 'BadMessageError';

  constructor(
    readonly code: BadMessageCode,
    reason: string,
  ) {
    super(reason);
  }
}

/** Rethrows anything that is not the message's fault. */
export function toRejection(error: unknown): Rejection {
  if (!(error instanceof BadMessageError)) throw error;
  return { code: error.code, reason: error.message };
}
