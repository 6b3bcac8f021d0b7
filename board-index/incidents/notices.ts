import { DecodeError } from '../../core/statements/borsh.ts';
import type { DecodedMessage } from '../../core/statements/decode.ts';
import type { Json } from '../../core/statements/dialects.ts';

/** Without `elections`, it is about the whole election event. */
export interface VotingNotice {
  action: 'open' | 'stop';
  channel: string;
  elections?: string[];
}

export interface CaNotice {
  action: 'import' | 'delete';
  /** The CAs' common names. */
  names: string[];
}

/** What Sequent logs itself that bears on an incident. */
export type Notice = VotingNotice | CaNotice;

const VOTING = /^Election(Event)?VotingPeriod(Open|Close|Pause)$/;
// Sequent's subjects may have spaces around the equals sign.
const COMMON_NAME = /(?:^|[,+/] ?)CN ?= ?(?:"([^"]*)"|((?:\\.|[^\\,+])*))/;

const textsOf = (field: Json | undefined) =>
  [field].flat().filter((each) => typeof each === 'string');

function toCommonName(subject: string): string {
  const [, quoted, plain] = COMMON_NAME.exec(subject) ?? [];
  return quoted ?? plain?.replace(/\\(.)/g, '$1') ?? subject;
}

export function toNotice(
  kind: string,
  message: DecodedMessage | DecodeError,
): Notice | undefined {
  const [, isOfEvent, change] = VOTING.exec(kind) ?? [];
  if (!change && kind !== 'CertificateAuthEvent') return undefined;
  if (message instanceof DecodeError || !message.known) return undefined;
  const { fields, variant } = message;
  if (variant !== kind) return undefined;
  if (!change) {
    const action = fields[0] === 'Import' ? 'import' : 'delete';
    return { action, names: textsOf(fields[1]).map(toCommonName) };
  }
  const channel = textsOf(fields.at(-1)).join();
  if (change !== 'Open' && isOfEvent) return { action: 'stop', channel };
  const elections = textsOf(fields[isOfEvent ? 1 : 0]);
  return {
    action: change === 'Open' ? 'open' : 'stop',
    channel,
    ...(elections.length > 0 && { elections }),
  };
}
