import type { Reason } from '../counts.ts';

export const INCIDENT_KINDS = ['ca', 'surge', 'silence'] as const;
export type IncidentKind = (typeof INCIDENT_KINDS)[number];

/** `lapsed`: nothing more was heard of it, so nothing shows that it was fixed. */
export type Ending = 'recovered' | 'voting-stopped' | 'lapsed';

/** CAs that Sequent imported or deleted. */
export interface CaChange {
  action: 'import' | 'delete';
  at: number;
  /** Up to three of `total`. */
  names: string[];
  total: number;
}

/** Plain data that names no voter. Times are Unix milliseconds. */
export interface Incident {
  /** Follows from the board's rows alone, so every index gives the same. */
  id: string;
  /** One CA's logins fail, one verdict or cause surges, or logins stop dead. */
  kind: IncidentKind;
  /** Of a `ca` incident. Null for the one that further unproven names share. */
  ca: string | null;
  /** Only refused certificates vouch for the CA's name: it may be made up. */
  isCaUnproven: boolean;
  start: number;
  /** When the evidence became enough. */
  raisedAt: number;
  /** Both are null while it is open. */
  end: number | null;
  ending: Ending | null;
  /** The distinct voters hit, and how many of them have since logged in. */
  voters: number;
  gotIn: number;
  /** Those of the rest whom the list of locked-out voters has. */
  lockedOut: number;
  /** Failed attempts, and those of them that name nobody. */
  attempts: number;
  namelessAttempts: number;
  /** The attempts that got past the fault meanwhile: of the CA, or else of the board. */
  logins: number;
  /** The likeliest reason, and the attempts known to have it. A silence has none. */
  reason: (Reason & { attempts: number }) | null;
  /** For a silence: the logins a minute before it. */
  usualPerMinute: number | null;
  /** What Sequent logged just before. */
  caChange: CaChange | null;
}
