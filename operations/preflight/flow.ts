// Walks a login flow as Keycloak does, for a certificate of one cert-type.
//
// Keycloak runs a flow's required steps and conditional sub-flows in order. Only a
// flow without any tries its alternatives, until one succeeds. Steps and conditions
// that are not about certificates are taken to pass, and a walk says if it met such a condition.

import { runInNewContext } from 'node:vm';
import { getTimings } from '../../core/concurrency/timings.ts';
import { isOn, type Config, type Realm } from './realm.ts';

const MAX_DEPTH = 20;
/** What Keycloak 26.7 gives out for a setting that no step declares. */
const MASK = '**********';

export interface Step {
  id: string;
  requirement: string;
  config: Config;
  /** The alias of the flow that it stands in. */
  flow: string;
  /** Of a sub-flow. */
  steps?: Step[];
}

export const isX509 = ({ id }: Step) =>
  /x509/.test(id) && !/classifier/.test(id);
export const isCondition = ({ id }: Step) => id.startsWith('conditional-');

export const allSteps = (steps: Step[]): Step[] =>
  steps.flatMap((step) => (step.steps ? allSteps(step.steps) : step));

/** Without what is disabled. */
export function readFlow(realm: Realm, flow: string, depth = 0): Step[] {
  const found = realm.authenticationFlows.find(({ alias }) => alias === flow);
  if (!found || depth > MAX_DEPTH)
    throw new Error(`the flow "${flow}" is missing, or holds itself`);
  return found.authenticationExecutions
    .filter(({ requirement }) => requirement !== 'DISABLED')
    .toSorted((a, b) => a.priority - b.priority)
    .map(({ requirement, authenticator, authenticatorConfig, flowAlias }) => ({
      id: flowAlias ? '' : (authenticator ?? ''),
      requirement,
      flow,
      config:
        realm.authenticatorConfig.find(
          ({ alias }) => alias === authenticatorConfig,
        )?.config ?? {},
      steps: flowAlias ? readFlow(realm, flowAlias, depth + 1) : undefined,
    }));
}

/** As Java's `matches`. Nothing for a pattern that JavaScript cannot be trusted to read alike. */
function matchesWhole(pattern: string, text: string): boolean | undefined {
  const flags = pattern.startsWith('(?i)') ? 'iu' : 'u';
  const toLiteral = (part: string) =>
    [...part]
      .map((each) => `\\u{${each.codePointAt(0)?.toString(16)}}`)
      .join('');
  const source = pattern
    .replace(/^\(\?i\)/, '')
    .replace(
      /\\Q(.*?)(?:\\E|$)|\\([^A-Za-z\d])/gs,
      (_, quoted?: string, escaped?: string) =>
        toLiteral(quoted ?? escaped ?? ''),
    );
  const test = (how: string) =>
    runInNewContext(
      'regex.test(text)',
      { regex: new RegExp(`^(?:${source})$`, how), text },
      { timeout: getTimings().regexTimeoutMs },
    ) as boolean;
  try {
    const isMatch = test(flags);
    // Java's (?i) leaves letters outside ASCII alone, and && joins two classes.
    const mayDiffer =
      source.includes('&&') ||
      (/\P{ASCII}/u.test(text) && isMatch !== test('u'));
    return mayDiffer ? undefined : isMatch;
  } catch {
    return undefined;
  }
}

export interface Walk {
  end: 'in' | 'denied' | 'password' | 'nothing';
  /** The X.509 steps that saw the certificate. */
  reached: Step[];
  /** The flow whose step ended it. */
  endedIn?: string;
  /** Conditions that could not be worked out. */
  doubts: string[];
  /** One of those is about the cert-type, so it may well have gone to another CA's step. */
  isGuess?: boolean;
}

/** @param isAccepted Whether the X.509 steps take the certificate, and find its voter. */
export function walk(
  flow: Step[],
  certType: string,
  isAccepted: boolean,
): Walk {
  const result: Omit<Walk, 'end'> = { reached: [], doubts: [] };
  let note: string | undefined;

  function holds({ id, config, flow }: Step, subFlow: Step[]): boolean {
    const isHidden =
      id === 'conditional-auth-note' && Object.values(config).includes(MASK);
    if (isHidden) {
      result.doubts.push(`the condition of "${flow}", which Keycloak hides`);
      result.isGuess = true;
      return false;
    }
    if (config['conditional-auth-note-key'] !== 'cert-type') {
      const hasX509 = allSteps(subFlow).some(isX509);
      if (hasX509) result.doubts.push(`the condition ${id} of "${flow}"`);
      return hasX509;
    }
    if (note === undefined) return false;
    const value = config['conditional-auth-note-value'] ?? '';
    const isMatch = isOn(config['value-is-regex'])
      ? matchesWhole(value, note)
      : value === note;
    if (isMatch === undefined) {
      result.doubts.push(`the regular expression of "${flow}"`);
      result.isGuess = true;
    }
    return isMatch !== isOn(config.negate);
  }

  function take(step: Step): Walk['end'] {
    if (step.steps) return run(step.steps);
    if (isX509(step)) {
      result.reached.push(step);
      return isAccepted ? 'in' : 'nothing';
    }
    if (/classifier/.test(step.id)) note = certType;
    const end = /^deny-access/.test(step.id)
      ? 'denied'
      : /password/.test(step.id) && 'password';
    if (end) result.endedIn = step.flow;
    return end || (step.requirement === 'ALTERNATIVE' ? 'nothing' : 'in');
  }

  function run(all: Step[]): Walk['end'] {
    const steps = all.filter((step) => !isCondition(step));
    const required = steps.filter(
      ({ requirement }) => requirement !== 'ALTERNATIVE',
    );
    let end: Walk['end'] = 'nothing';
    for (const step of required.length > 0 ? required : steps) {
      if (step.requirement === 'CONDITIONAL') {
        const { steps: inner = [] } = step;
        const conditions = inner.filter(isCondition);
        if (
          conditions.length === 0 ||
          !conditions.every((each) => holds(each, inner))
        )
          continue;
      }
      end = take(step);
      // A step that only passes, such as the classifier, identifies nobody.
      if (end === 'in' && required.length === 0 && result.reached.length === 0)
        end = 'nothing';
      if (end !== (required.length > 0 ? 'in' : 'nothing')) break;
    }
    return end;
  }

  const end = run(flow);
  return { ...result, end };
}
