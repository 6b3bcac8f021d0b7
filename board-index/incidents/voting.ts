import type { VotingNotice } from './notices.ts';

const UNNAMED = '*';

/** What Sequent's notices say. Before the first, voting is taken to be open. */
export interface Voting {
  open: [channel: string, election: string][];
  isStopped: boolean;
}

export function afterNotice({ open }: Voting, notice: VotingNotice): Voting {
  const { action, channel, elections } = notice;
  // An opening that named no election may have been of the one that now stops.
  const others = open.filter(
    ([each, election]) =>
      each !== channel ||
      (elections && election !== UNNAMED && !elections.includes(election)),
  );
  if (action === 'stop')
    return { open: others, isStopped: others.length === 0 };
  const opened = (elections ?? [UNNAMED]).map((election): [string, string] => [
    channel,
    election,
  ]);
  return { open: [...others, ...opened], isStopped: false };
}
