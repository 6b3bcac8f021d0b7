// Does the realm let each CA's voters in, keep others out, and tell the log?

import { quoteSubject } from '../../diagnosis/certificates/chain/problems.ts';
import { checkRouting } from '../../diagnosis/certificates/checks/routing.ts';
import { LOGIN, LOGIN_ERROR } from '../../core/events/keycloak-event.ts';
import { unchecked, type Result } from '../checks/check.ts';
import {
  fault,
  findLoginFlows,
  findRoutes,
  fine,
  type ElectionCheck,
  type Route,
} from './election.ts';
import { allSteps, isCondition, isX509, walk } from './flow.ts';
import { isOn } from './realm.ts';

const LISTENER = 'custom-event-listener';
const KEYCLOAKS_OWN = ['jboss-logging', 'email', 'workflow-event-listener'];

const flows: ElectionCheck = {
  id: 'flow',
  name: 'login flow',
  fix: 'Bind a flow with an X.509 step to the realm or to the voting client',
  async run(election) {
    const realm = await election.realm();
    if (!realm.enabled)
      return [
        fault(
          `the realm ${realm.realm} is disabled, so nobody can log in`,
          'Enable the realm',
        ),
      ];
    const found = findLoginFlows(realm);
    if (found.length === 0)
      return [
        {
          state: 'failing',
          detail:
            'no browser flow in use has an X.509 step, so no certificate logs in',
        },
      ];
    return found.map(({ alias, isUsed }) =>
      isUsed
        ? fine(`"${alias}" is in use`)
        : unchecked(
            `"${alias}" is not the realm's browser flow, and the clients are not known`,
            'See that the voting client uses it, or log in a test voter',
          ),
    );
  },
};

function judgeRoute({
  ca,
  certType,
  flow,
  end,
  endedIn,
  reached,
  doubts,
}: Route): Result {
  const name = quoteSubject(ca);
  if (doubts.length > 0) {
    return unchecked(
      `the way of ${name} depends on ${doubts[0]}`,
      'Log in a test voter of this CA',
    );
  }
  const [step] = reached;
  if (step && end !== 'denied')
    return fine(`${name} has the sub-flow "${step.flow}"`);
  const values = allSteps(flow.steps).flatMap(
    ({ config }) => config['conditional-auth-note-value'] ?? [],
  );
  const isTurnedAway = allSteps(flow.steps).some(
    (each) => each.flow === endedIn && isCondition(each),
  );
  if (step ?? (isTurnedAway && values.includes(certType))) {
    return fault(
      `every voter of ${name} is stopped in "${endedIn}"`,
      `Change that flow's condition, so that it leaves out the cert-type "${certType}"`,
    );
  }
  return fault(
    `no sub-flow takes the cert-type "${certType}" of ${name}, so none of its certificates logs in`,
    checkRouting(certType, ['', ...values]).fix ??
      'Its condition must not be negated, must come after the classifier, and must read that value as text unless it is a regular expression',
  );
}

const subFlows: ElectionCheck = {
  id: 'sub_flows',
  name: 'sub-flows',
  fix: "Import that CA into the election event, correct the sub-flow's condition, or remove the sub-flow",
  async run(election) {
    const routes = await findRoutes(election);
    const reached = new Set(routes.flatMap((route) => route.reached));
    const idle = [...new Set(routes.map(({ flow }) => flow))]
      .flatMap(({ steps }) => allSteps(steps))
      .filter((step) => isX509(step) && !reached.has(step));
    // An earlier step of the same sub-flow may take the good certificates, and leave it the rest.
    const used = new Set([...reached].map(({ flow }) => flow));
    const isInDoubt = routes.some(({ doubts }) => doubts.length > 0);
    return [
      ...routes
        .filter(({ isIssuing, reached }) => isIssuing || reached.length > 0)
        .map(judgeRoute),
      ...[...new Set(idle.map(({ flow }) => flow))]
        .filter((flow) => !used.has(flow) && !isInDoubt)
        .map((flow): Result => ({
          state: 'failing',
          detail: `no CA of the bundle reaches "${flow}", so the voters that it was made for are refused`,
        })),
    ];
  },
};

const revalidation: ElectionCheck = {
  id: 'revalidation',
  name: 'revalidation',
  fix: 'Turn on "Revalidate client certificate" in that step',
  async run({ realm }) {
    const steps = findLoginFlows(await realm()).flatMap((flow) =>
      allSteps(flow.steps).filter(isX509),
    );
    const lax = steps.filter(
      ({ config }) =>
        !isOn(config['x509-cert-auth.revalidate-certificate-enabled']),
    );
    if (lax.length === 0)
      return steps.length > 0 ? [fine('each X.509 step checks the chain')] : [];
    return lax.map(({ flow }) => ({
      state: 'failing',
      detail: `the X.509 step of "${flow}" does not check the chain, so a home-made certificate logs in unless the edge stops it`,
    }));
  },
};

const fallback: ElectionCheck = {
  id: 'fallback',
  name: 'password fallback',
  fix: 'End the certificate flow with a step that denies access, and offer passwords in a flow of their own',
  async run(election) {
    const routes = await findRoutes(election);
    const refusals = routes
      .filter(({ reached }) => reached.length > 0)
      .map(({ flow, certType }) => walk(flow.steps, certType, false));
    const forms = new Set(
      refusals
        .filter(({ end }) => end === 'password')
        .map(({ endedIn }) => endedIn),
    );
    if (forms.size === 0)
      return refusals.length > 0
        ? [fine('none: a refused certificate ends the login')]
        : [];
    return [...forms].map((flow) => ({
      state: 'failing',
      detail: `a refused certificate goes on to the password form of "${flow}". That makes no event, so the log never shows the refusal`,
    }));
  },
};

const listener: ElectionCheck = {
  id: 'listener',
  name: 'listener',
  fix: `Add ${LISTENER} under Realm settings, Events, Event listeners`,
  async run({ realm }) {
    const { eventsListeners: all } = await realm();
    if (all.includes(LISTENER)) return [fine("Sequent's listener is on")];
    const others = all.filter((name) => !KEYCLOAKS_OWN.includes(name));
    const detail = `Sequent's listener is off, so no login reaches the log${others.length > 0 ? `, unless ${others.join(' or ')} does its work` : ''}`;
    return [{ state: 'failing', detail }];
  },
};

const storedEvents: ElectionCheck = {
  id: 'stored_events',
  name: 'stored events',
  fix: 'Under Realm settings, Events, save LOGIN and LOGIN_ERROR with an expiration that is longer than the election',
  async run({ realm, now, until }) {
    const {
      eventsEnabled,
      enabledEventTypes: types,
      eventsExpiration: seconds,
    } = await realm();
    const lost = [LOGIN, LOGIN_ERROR].filter(
      (type) => types.length > 0 && !types.includes(type),
    );
    const problem =
      (!eventsEnabled && 'the realm saves no events') ||
      (lost.length > 0 && `the realm does not save ${lost.join(' or ')}`) ||
      (seconds &&
        +now + 1000 * seconds < +until &&
        `the realm keeps events for ${seconds} s, which ends before the polls close`);
    return [
      problem
        ? {
            state: 'failing',
            detail: `${problem}, so \`compare\` cannot bring back a lost login`,
          }
        : fine('kept until the polls close'),
    ];
  },
};

export const LOGIN_CHECKS = [
  flows,
  subFlows,
  revalidation,
  fallback,
  listener,
  storedEvents,
];
