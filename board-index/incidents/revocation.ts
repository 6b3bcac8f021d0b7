// Keycloak cannot check revocation: only an operator can mend that, and no voter
// meets it by chance. So it needs no statistics, and is raised at the third voter.
//
// The other causes that an operator mends, such as an unknown issuer, are what any
// stranger's certificate gets.

import type { FailureCause } from '../../core/events/causes.ts';
import { MINUTE_MS } from '../counts.ts';
import { LONGEST_RUN_MS, type Hit } from './series.ts';

const ENOUGH_VOTERS = 3;
const CAUSES: (FailureCause | null)[] = [
  'crl-out-of-date',
  'crl-not-loadable',
  'ocsp-unreachable',
];
// One Keycloak node may hold a stale list while the others let voters in.
const STALE_LIST_MS = 15 * MINUTE_MS;

/** But for a list's date, a detail says that the certificate itself may be at fault. */
export const isRevocationFault = ({ cause, isCertain, hasDetail }: Hit) =>
  Boolean(isCertain) &&
  CAUSES.includes(cause) &&
  (cause === 'crl-out-of-date' || !hasDetail);

/** Adds a hit to those that wait. Returns those of its cause, once they are enough. */
export function addSuspect(suspects: Hit[], hit: Hit): Hit[] | undefined {
  const isAlike = ({ cause }: Hit) => cause === hit.cause;
  const kept = suspects.filter(
    (each) =>
      each.time > hit.time - LONGEST_RUN_MS &&
      !(isAlike(each) && each.voter === hit.voter),
  );
  const alike = [...kept.filter(isAlike), hit];
  const isEnough = alike.length >= ENOUGH_VOTERS;
  suspects.splice(
    0,
    Infinity,
    ...(isEnough ? kept.filter((each) => !isAlike(each)) : [...kept, hit]),
  );
  return isEnough ? alike : undefined;
}

/** A certificate of this CA has passed, so its earlier failures were a blip. */
export function withoutCleared(
  suspects: Hit[],
  { ca, time }: Pick<Hit, 'ca' | 'time'>,
): Hit[] {
  return suspects.filter(
    (each) =>
      each.ca !== ca ||
      (each.cause === 'crl-out-of-date' && each.time > time - STALE_LIST_MS),
  );
}
