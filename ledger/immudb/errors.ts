import { status, type ServiceError } from '@grpc/grpc-js';
import {
  boardMissing,
  BoardUnloadedError,
  LedgerError,
  type LedgerErrorCode,
} from '../ledger.ts';

// immudb reports nearly everything as UNKNOWN, so only its text tells.
const CODES: [RegExp, LedgerErrorCode][] = [
  [/read conflict|table already exists|index already exists/, 'conflict'],
  [/key already exists|must be greater than current one/, 'duplicate-key'],
  [/table does not exist/, 'table-missing'],
  [/(database.*|^'\w+') (does not exist|not exists)/, 'board-missing'],
  [/permission|access denied|privileges|user name or password/i, 'denied'],
];
const UNLOADED = /already closed|not loaded/;
const WRONG_LOGIN = /user name or password/i;
const STALE_TOKEN = /token|not logged in|please (login|select)/i;

export function isStaleToken(error: unknown): boolean {
  const { code, details } = error as Partial<ServiceError>;
  return code === status.UNAUTHENTICATED || STALE_TOKEN.test(details ?? '');
}

export function toLedgerError(error: unknown, board?: string): LedgerError {
  if (error instanceof LedgerError) return error;
  const { code, details = String(error) } = error as Partial<ServiceError>;
  if (
    code === status.UNAVAILABLE ||
    code === status.DEADLINE_EXCEEDED ||
    code === status.CANCELLED
  ) {
    return new LedgerError('unavailable', `immudb is unreachable: ${details}`);
  }
  const found = CODES.find(([pattern]) => pattern.test(details))?.[1];
  if (UNLOADED.test(details))
    return new BoardUnloadedError(board || '(unknown)');
  if (found === 'board-missing' && board) return boardMissing(board);
  if (found === 'denied' && board && !WRONG_LOGIN.test(details)) {
    return new LedgerError(
      found,
      `immudb denies this user board ${board} (${details}). It needs the readwrite permission, and after that: GRANT SELECT, INSERT, CREATE ON DATABASE ${board} TO USER <user>`,
    );
  }
  return new LedgerError(found ?? 'failed', `immudb answered: ${details}`);
}
