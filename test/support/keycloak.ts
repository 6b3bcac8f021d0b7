import keycloak from '../fixtures/keycloak-attempts.json' with { type: 'json' };

// From what each attempt was set up to do, to what its events can show.
const VERDICT_OF_CAUSE = {
  'voter-not-registered': 'voter-not-registered',
  'voter-disabled': 'voter-disabled',
  'voter-temporarily-locked': 'voter-disabled',
  'wrong-password': 'wrong-password',
  'no-certificate': 'no-certificate',
  'unreadable-certificate': 'no-certificate',
  'no-identity-in-subject': 'no-identity-in-certificate',
  'no-sub-flow-for-ca': 'ca-not-routed',
  'ca-not-in-bundle': 'chain-not-trusted',
  'ca-key-mismatch': 'chain-not-trusted',
  'certificate-expired': 'chain-not-trusted',
  'certificate-not-yet-valid': 'chain-not-trusted',
};

export const keycloakEvents = keycloak.attempts.flatMap(({ events }) => events);

export const expectedVerdicts = keycloak.attempts
  .map(({ cause, events }) => ({
    verdict: VERDICT_OF_CAUSE[cause],
    events: events
      .filter(({ type }) => type === 'LOGIN_ERROR')
      .map(({ id }) => id),
  }))
  .filter(({ events }) => events.length > 0);
