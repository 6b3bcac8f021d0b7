import { randomBytes, randomUUID } from 'node:crypto';
import { classifyHeader } from '../../diagnosis/certificates/classify.ts';
import type { SamplePki } from '../../diagnosis/certificates/samples.ts';
import { formatBody, type CertificateFields } from '../../core/events/body.ts';
import { toRealmName } from '../../core/events/election-event.ts';
import { toCeleryBody } from '../../core/events/sequent-input.ts';
import type { SigningKey } from '../../core/statements/keys.ts';
import { MINUTE_MS } from '../../board-index/counts.ts';
import {
  EXPIRED_VOTER,
  expiredError,
  refusalLines,
  staleCrlError,
} from './sample-log.ts';
import { createVoteMessage } from './sample-vote.ts';

export const ELECTION_EVENT = {
  tenantId: 'de300000-0000-4000-8000-000000000001',
  electionEventId: 'de300000-0000-4000-8000-000000000002',
};

const GIVEN_NAMES = [
  'Alba',
  'Bruno',
  'Celia',
  'Darío',
  'Elena',
  'Fermín',
  'Gala',
];
const SURNAMES = ['Lago', 'Nieto', 'Quirós', 'Roldán', 'Urrutia', 'Vidal'];
const MORNING_MINUTES = 30;
const FAULT_MINUTES = 8;

interface Login {
  at: number;
  /** Keycloak knows the voter. */
  username?: string;
  userId?: string;
  error?: string;
  /** The step of Sequent's flow that denied a certificate, or `none`. */
  denyType?: string;
  certificate?: CertificateFields;
  /** What Keycloak's log says about it. */
  refusal?: string;
}

export type SampleEvent = ReturnType<typeof toEvent>;

/** Builds the message of Sequent v10.0.0's listener, plus `event_time_ms` to date it back. */
function toEvent(login: Login) {
  const { at, username, userId, error, certificate, refusal } = login;
  const { denyType = 'access-denied' } = login;
  const realm = toRealmName(ELECTION_EVENT);
  return {
    id: String(randomUUID()),
    isFailure: error !== undefined,
    logLines:
      certificate && refusal
        ? refusalLines(realm, new Date(at), certificate, refusal)
        : '',
    content: toCeleryBody({
      tenant_id: ELECTION_EVENT.tenantId,
      election_event_id: ELECTION_EVENT.electionEventId,
      message_type: error ? 'LOGIN_ERROR' : 'LOGIN',
      body: formatBody({ error, denyType, certificate }),
      user_id: username ? (userId ?? randomUUID()) : 'null',
      username: username ?? 'unknown',
      event_time_ms: at,
    }),
  };
}

const VOTER = {
  username: 'lucia.aranda',
  userId: 'de300000-0000-4000-8000-000000000003',
};

function createVoteEvent(at: number, boardKey: SigningKey): SampleEvent {
  const vote = {
    ...VOTER,
    time: Math.floor(at / 1000),
    electionId: 'de300000-0000-4000-8000-000000000004',
    areaId: 'de300000-0000-4000-8000-000000000005',
    pseudonymHash: randomBytes(64),
    voteHash: randomBytes(64),
    address: '192.0.2.1',
    country: 'ES',
  };
  const content = createVoteMessage(ELECTION_EVENT, vote, boardKey);
  return { id: randomUUID(), isFailure: false, logLines: '', content };
}

/** The four patterns, an expired certificate and a vote, from before the morning's fault. */
export function createFirstEvents(
  pki: SamplePki,
  boardKey: SigningKey,
  now: number,
): SampleEvent[] {
  const [registered, unregistered, untrusted] = [
    pki.registered,
    pki.unregistered,
    pki.untrusted,
  ].map(({ header }) => classifyHeader(header));
  const logins = [
    { ...VOTER, certificate: registered },
    { error: 'user_not_found', denyType: 'none', certificate: unregistered },
    {
      error: 'access_denied',
      denyType: 'user-not-found',
      certificate: unregistered,
    },
    { error: 'invalid_user_credentials', username: 'tomas.brandt' },
    { error: 'access_denied', certificate: untrusted },
    {
      error: 'access_denied',
      certificate: EXPIRED_VOTER,
      refusal: expiredError(new Date(now)),
    },
  ];
  const at = now - MORNING_MINUTES * MINUTE_MS;
  return [
    ...logins.map((login) => toEvent({ ...login, at })),
    createVoteEvent(at, boardKey),
  ];
}

function toVoter(number: number) {
  const given = GIVEN_NAMES[number % GIVEN_NAMES.length] ?? '';
  const surname = SURNAMES[number % SURNAMES.length] ?? '';
  return {
    username: `votante${number}`,
    userId: `de300000-0000-4000-8001-${String(number).padStart(12, '0')}`,
    certificate: {
      ...EXPIRED_VOTER,
      subjectDn: `CN=${given} ${surname},O=Ejemplo,C=ES`,
    },
  };
}

/**
 * Half an hour that ends now. The CA's revocation list goes out of date, and 14
 * voters are refused. Three of them, who had been in before, use their password.
 */
export function electionMorning(now: number): SampleEvent[] {
  const opening = now - MORNING_MINUTES * MINUTE_MS;
  const fault = now - FAULT_MINUTES * MINUTE_MS;
  const refusal = staleCrlError(new Date(fault));
  const before = Array.from({ length: 30 }, (_, n) => ({
    ...toVoter(n),
    at: opening + Math.round((fault - opening) * Math.sqrt((n + 1) / 31)),
  }));
  const refused = Array.from({ length: 14 }, (_, n) => ({
    at: fault + n * 30_000,
    certificate: toVoter(27 + n).certificate,
    error: 'access_denied',
    refusal,
  }));
  const byPassword = [27, 28, 29].map((number, n) => ({
    ...toVoter(number),
    certificate: undefined,
    at: fault + (3 + n) * MINUTE_MS,
  }));
  return [...before, ...refused, ...byPassword]
    .sort((a, b) => a.at - b.at)
    .map(toEvent);
}
