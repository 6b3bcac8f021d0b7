import type { Board } from './select.ts';

/** A board, and the version that it had a moment ago, if its ledger has versions. */
export type VersionedBoard = Board & { version?: string };

/** Whether what was read since `version` is of that version. A restore can bring a board back to it. */
export async function isStillAt({ ledger, name, version }: VersionedBoard) {
  return version !== undefined && (await ledger.version?.(name)) === version;
}

/** Spares a board that has not changed the questions that it has answered. */
export class PerVersion<T> {
  private readonly boards = new Map<
    string,
    { version?: string; answers: Map<string, T> }
  >();

  /** `isFinal` says whether an answer can only change with the board. */
  async ask(
    board: VersionedBoard,
    read: () => Promise<T>,
    {
      question = '',
      isFinal = (): boolean => true,
    }: { question?: string; isFinal?: (answer: T) => boolean } = {},
  ): Promise<T> {
    const { name, version } = board;
    const kept = this.boards.get(name);
    const known =
      kept && kept.version === version
        ? kept
        : { version, answers: new Map<string, T>() };
    this.boards.set(name, known);
    if (known.answers.has(question)) return known.answers.get(question) as T;
    const answer = await read();
    // A busy board has another version each time, and is spared the second call.
    if (known === kept && isFinal(answer) && (await isStillAt(board)))
      known.answers.set(question, answer);
    return answer;
  }
}
