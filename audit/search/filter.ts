import { InputError } from '../../core/input/errors.ts';
import type { NameTools } from './login-fields.ts';
import {
  toSearchable,
  type Searchable,
  type SearchedRow,
} from './searchable.ts';
import { toTimeSpan, type TimeSpan } from './time.ts';

/** The flags of `search`, as typed. A row must meet all that are given. */
export interface SearchCriteria {
  type?: string;
  error?: string;
  subject?: string;
  issuer?: string;
  user?: string;
  since?: string;
  until?: string;
}

const TEXT_CRITERIA = ['user', 'subject', 'error', 'issuer', 'type'] as const;

export class RowFilter {
  readonly span: TimeSpan;
  /** Each match has this in one of its texts. Empty if only time counts. */
  readonly needle: string;
  private readonly wanted: SearchCriteria = {};

  /** @throws InputError for a criterion that is empty, ambiguous or impossible. */
  constructor(
    criteria: SearchCriteria,
    private readonly names: NameTools,
  ) {
    for (const name of TEXT_CRITERIA) {
      const text = criteria[name];
      if (text === undefined) continue;
      this.wanted[name] = names.toSearchText(text);
      if (this.wanted[name] === '') throw new InputError(`--${name} is empty`);
    }
    // TEXT_CRITERIA lists the most selective criterion first.
    this.needle =
      TEXT_CRITERIA.map((name) => this.wanted[name]).find(Boolean) ?? '';
    this.span = toSpan(criteria);
  }

  matches(row: SearchedRow): boolean {
    const time = row.statement_timestamp;
    if (time < this.span.first || time > this.span.last) return false;
    // Most rows fail here, and need not be decoded.
    const isUser = (text: string | null) =>
      this.names.toSearchText(text ?? '') === this.wanted.user;
    if (this.wanted.user && !isUser(row.user_id) && !isUser(row.username))
      return false;
    return !this.needle || this.matchesTexts(toSearchable(row, this.names));
  }

  matchesTexts(texts: Searchable): boolean {
    const [userId, username, type, error, issuer, subject, readable] = texts;
    const { wanted } = this;
    return (
      (!wanted.user || userId === wanted.user || username === wanted.user) &&
      (!wanted.type || type === wanted.type) &&
      (!wanted.error || error === wanted.error) &&
      issuer.includes(wanted.issuer ?? '') &&
      [subject, readable].some((text) => text.includes(wanted.subject ?? ''))
    );
  }
}

function toSpan({ since, until }: SearchCriteria): TimeSpan {
  const first =
    since === undefined ? -Infinity : toTimeSpan(since, '--since').first;
  const last =
    until === undefined ? Infinity : toTimeSpan(until, '--until').last;
  if (first > last) throw new InputError('--since is later than --until');
  return { first, last };
}
