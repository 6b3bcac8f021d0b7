import type { BorshReader } from './borsh.ts';

export const DIALECTS = ['2026', '9.2', '9.4'] as const;
export type Dialect = (typeof DIALECTS)[number];

/** The two numberings of kinds and bodies, each under the name of its first dialect. */
export type TagTable = '2026' | '9.2';

/** v9.3.1 and v9.4.0 have the tags and descriptions of v9.2.0. */
export const getTagTable = (dialect: Dialect): TagTable =>
  dialect === '9.4' ? '9.2' : dialect;

export const USER_EVENT_KIND = 'KeycloakUserEvent';

export type Json = string | number | null | Json[] | { [field: string]: Json };

type Field = (reader: BorshReader) => Json;
type Variant = [name: string, ...fields: Field[]];

const text: Field = (reader) => reader.string();
const hash: Field = (reader) => [...reader.bytes(64)];
const optional =
  (field: Field): Field =>
  (reader) =>
    reader.option(() => field(reader));
const texts: Field = (reader) => reader.list(() => reader.string());
const choice =
  (...names: string[]): Field =>
  (reader) =>
    reader.oneOf(names);
const struct =
  (fields: Record<string, Field>): Field =>
  (reader) =>
    Object.fromEntries(
      Object.entries(fields).map(([name, field]) => [name, field(reader)]),
    );
const election = optional(text);

// A variant's tag is its position. 2026 inserted four in the middle.
const COMMON_BODIES: Variant[] = [
  ['CastVote', election, hash, hash, text, text],
  ['CastVoteError', election, hash, text, text, text],
  ['ElectionPublish', election, text],
  ['ElectionVotingPeriodOpen', election, text],
  ['ElectionVotingPeriodPause', election, text],
  ['ElectionVotingPeriodClose', election, text],
  ['ElectionEventVotingPeriodOpen', text, optional(texts), text],
  ['ElectionEventVotingPeriodPause', text, text],
  ['ElectionEventVotingPeriodClose', text, optional(texts), text],
  ['KeyGeneration'],
  ['KeyInsertionStart'],
  ['KeyInsertionCeremony', text],
  ['TallyOpen', election],
  ['TallyClose', election],
];
const TIE_BREAK_BODIES: Variant[] = [
  ['TallyResumedWithResolution', election, texts],
  ['TallyPausedPendingResolution', election, texts],
  ['TallyTieResolved', election, text, texts],
  ['TallyTieResolutionUpdated', election, text, texts],
];
const USER_BODIES: Variant[] = [
  ['SendTemplate'],
  ['SendCommunications', optional(text)],
  ['KeycloakUserEvent', text, text],
  ['VoterPublicKey', text, text, hash, text],
  ['AdminPublicKey', text, optional(text), text],
];
const RECONCILIATION: Variant = [
  'ExternalReconciliation',
  text,
  choice('PatchGenerated', 'ChangesApplied'),
  text,
  text,
  text,
  optional(text),
];
const VOTE_WITH_CHANNEL: Variant = [
  'CastVoteWithChannel',
  election,
  hash,
  hash,
  text,
  text,
  text,
];
// In the order of v10.0.0. v9.5.0 ends with the first.
const APPENDED_BODIES: Variant[] = [
  ['CertificateAuthEvent', choice('Import', 'Delete'), texts],
  ['PhoneBlacklistUpdated', text, choice('CreateEntry', 'DeleteEntry')],
  [
    'ResultsPublicationAction',
    struct({
      publication_id: text,
      action: choice('Publish', 'Revoke'),
      route_scope: text,
      route_election_id: optional(text),
      access: text,
      visibility_scope: text,
      contest_ids: texts,
    }),
  ],
  [
    'ExternalApiRequest',
    text,
    struct({ user_id: optional(text), username: optional(text) }),
    choice('Inbound', 'Outbound'),
    choice('Datafix', 'Other'),
    text,
  ],
  RECONCILIATION,
  VOTE_WITH_CHANNEL,
  [
    'BallotPublicationFailure',
    struct({
      publication_id: text,
      task_id: text,
      stage: choice('Generate', 'Publish'),
      error: text,
    }),
  ],
];

// Kinds follow the bodies, except that Close comes before Pause.
export const COMMON_KINDS = [
  'Unknown',
  'CastVote',
  'CastVoteError',
  'ElectionPublish',
  'ElectionVotingPeriodOpen',
  'ElectionVotingPeriodClose',
  'ElectionVotingPeriodPause',
  'ElectionEventVotingPeriodOpen',
  'ElectionEventVotingPeriodClose',
  'ElectionEventVotingPeriodPause',
  'KeyGeneration',
  'KeyInsertionStart',
  'KeyInsertionCeremony',
  'TallyOpen',
  'TallyClose',
];
export const COMMON_BODY_COUNT = COMMON_BODIES.length;

function toTags(ownBodies: Variant[]) {
  const ownKinds = ownBodies
    .map(([name]) => name)
    .filter((name) => name !== 'CastVoteWithChannel');
  return {
    bodies: [...COMMON_BODIES, ...ownBodies],
    kinds: [...COMMON_KINDS, ...ownKinds],
  };
}

export const TAGS: Record<TagTable, { bodies: Variant[]; kinds: string[] }> = {
  '9.2': toTags(USER_BODIES),
  '2026': toTags([...TIE_BREAK_BODIES, ...USER_BODIES, ...APPENDED_BODIES]),
};

/**
 * Returns the body that `bodyTag` stands for in a statement of this `kind`.
 * Sequent's main branch has tags 27 and 28 in the other order than v10.0.0, so for
 * those two the kind decides.
 */
export function findVariant(
  tagTable: TagTable,
  bodyTag: number,
  kind: string | undefined,
): Variant | undefined {
  const body = TAGS[tagTable].bodies[bodyTag];
  if (body !== RECONCILIATION && body !== VOTE_WITH_CHANNEL) return body;
  return kind === 'CastVote' ? VOTE_WITH_CHANNEL : RECONCILIATION;
}

/** Returns the `version` column of a row with this body. */
export const getRowVersion = (variant: string) =>
  variant === VOTE_WITH_CHANNEL[0] ? '2' : '1';
