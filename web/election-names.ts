import { z } from 'zod';
import type { Postgres } from '../clients/sequent/postgres.ts';
import { messageOf } from '../core/input/errors.ts';
import { waitBriefly } from '../board-index/deadlines.ts';

const FRESH_MS = 60_000;

/** An election event's name by language. The key '' is for one without a language. */
type Names = Record<string, string>;

// Older releases of Sequent have a column `name`, and newer ones only translations.
// Going through JSON reads both.
const NAMES = `
  SELECT bulletin_board_reference ->> 'database_name' AS board,
    to_jsonb(event) ->> 'name' AS name,
    to_jsonb(event) #> '{presentation,i18n}' AS translations
  FROM sequent_backend.election_event event`;

const Translations = z
  .record(z.string(), z.object({ name: z.string() }).catch({ name: '' }))
  .catch({});

interface Row {
  board: string | null;
  name: string | null;
  translations: unknown;
}

function toNames({ name, translations }: Row): Names {
  const names: Names = name?.trim() ? { '': name } : {};
  const translated = Translations.parse(translations);
  for (const [language, texts] of Object.entries(translated)) {
    if (texts.name.trim()) names[language] = texts.name;
  }
  return names;
}

/** The names in Hasura. A page waits only for the first answer, and does without it. */
export class ElectionNames {
  private byBoard = new Map<string | null, Names>();
  private firstReading?: Promise<void>;
  private dueAt = 0;

  constructor(
    private readonly hasura: Postgres | undefined,
    private readonly report: (line: string) => void,
  ) {}

  async refresh(): Promise<void> {
    if (this.hasura && Date.now() >= this.dueAt) {
      this.dueAt = Date.now() + FRESH_MS;
      const reading = this.read();
      this.firstReading ??= waitBriefly(reading);
    }
    await this.firstReading;
  }

  of(board: string, language: string): string | undefined {
    const names = this.byBoard.get(board) ?? {};
    return names[language] ?? names[''] ?? names.en ?? Object.values(names)[0];
  }

  close(): void {
    this.hasura?.close().catch(() => undefined);
  }

  async read(): Promise<void> {
    try {
      const rows = (await this.hasura?.select<Row>(NAMES)) ?? [];
      this.byBoard = new Map(rows.map((row) => [row.board, toNames(row)]));
    } catch (error) {
      this.report(`election names cannot be read: ${messageOf(error)}`);
    }
  }
}
