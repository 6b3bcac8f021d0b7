// An election's realm, laid out as Sequent's: a classifier, a conditional
// sub-flow for each CA, and then a step that denies.

export const ELECTION = {
  tenantId: '0b6f6c1e-5a3d-4e0a-9c57-2f1d8a7e4b10',
  electionEventId: '7d2c9e44-13b8-4f6a-a0d5-c86e51f3b927',
};
export const REALM = `tenant-${ELECTION.tenantId}-event-${ELECTION.electionEventId}`;
export const CLIENT = 'voting-portal';

function x509Settings(ca, { crlUrl, ocspUrl }) {
  const settings = {
    'mapping-source-selection': "Subject's Common Name",
    'mapper-selection': 'Custom Attribute Mapper',
    'mapper-selection.user-attribute-name': 'usercertificate',
    'confirmation-page-disallowed': true,
    'revalidate-certificate-enabled': true,
    'timestamp-validation-enabled': true,
    keyusage: 'digitalSignature',
    extendedkeyusage: '1.3.6.1.5.5.7.3.2',
    'crl-checking-enabled': ca.check === 'crl',
    'crl-relative-path': crlUrl,
    'ocsp-checking-enabled': ca.check === 'ocsp',
    'ocsp-responder-uri': ocspUrl,
  };
  return Object.fromEntries([
    ...Object.entries(settings).map(([name, value]) => [
      `x509-cert-auth.${name}`,
      String(value),
    ]),
    // Keycloak spells this one with no dot.
    ['x509-cert-auth-crl-abort-if-non-updated', 'true'],
  ]);
}

const step = (requirement, authenticator, authenticatorConfig) => ({
  requirement,
  authenticator,
  authenticatorConfig,
});
const subFlow = (requirement, flowAlias) => ({
  requirement,
  flowAlias,
  authenticatorFlow: true,
});
const flow = (alias, steps) => ({
  alias,
  providerId: 'basic-flow',
  topLevel: alias === 'voters',
  authenticationExecutions: steps.map((each, priority) => ({
    ...each,
    priority,
  })),
});

// What is disabled is there to be planted as a fault, or to mend one.
function toFlows(cas) {
  return [
    flow('voters', [
      step('ALTERNATIVE', 'x509-cert-classifier'),
      subFlow('ALTERNATIVE', 'certificates'),
      step('DISABLED', 'auth-username-password-form'),
      subFlow('ALTERNATIVE', 'deny'),
    ]),
    flow('certificates', [
      subFlow('DISABLED', 'others'),
      ...cas.map((ca) =>
        subFlow(ca.hasSubFlow ? 'CONDITIONAL' : 'DISABLED', ca.alias),
      ),
    ]),
    flow('others', [
      step('REQUIRED', 'conditional-auth-note', 'others condition'),
      step('REQUIRED', 'deny-access-authenticator'),
    ]),
    ...cas.map(({ alias: name }) =>
      flow(name, [
        step('REQUIRED', 'conditional-auth-note', `${name} condition`),
        step('ALTERNATIVE', 'x509-user-resolution', `${name} x509`),
      ]),
    ),
    flow('deny', [step('REQUIRED', 'deny-access-authenticator')]),
  ];
}

const condition = (name, value, more) => ({
  alias: `${name} condition`,
  config: {
    'conditional-auth-note-key': 'cert-type',
    'conditional-auth-note-value': value,
    ...more,
  },
});

const toUser = ({ account, commonName, givenName, surnames }) => ({
  ...account,
  firstName: givenName,
  lastName: surnames,
  email: `${account.username}@example.test`,
  attributes: { usercertificate: [commonName] },
});

/** The realm, as Keycloak's admin API imports it. */
export function toRealm({ cas, voters, published, portalUrl }) {
  const routed = Object.values(cas).filter((ca) => ca !== cas.root);
  return {
    realm: REALM,
    displayName: 'Rehearsal',
    enabled: true,
    eventsEnabled: true,
    eventsListeners: ['jboss-logging', 'custom-event-listener'],
    browserFlow: 'voters',
    authenticationFlows: toFlows(routed),
    authenticatorConfig: [
      condition('others', 'AC .*', {
        negate: 'true',
        'value-is-regex': 'true',
      }),
      ...routed.flatMap((ca) => [
        condition(ca.alias, ca.certType ?? ca.commonName),
        { alias: `${ca.alias} x509`, config: x509Settings(ca, published) },
      ]),
    ],
    clients: [
      { clientId: CLIENT, publicClient: true, redirectUris: [portalUrl] },
    ],
    users: voters.filter((voter) => voter.account).map(toUser),
  };
}
