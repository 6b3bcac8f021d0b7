import type { ChainLink } from '../../diagnosis/certificates/chain/links.ts';
import type {
  Cause,
  Check,
  Step,
} from '../../diagnosis/certificates/checks/check.ts';
import type { Diagnosis } from '../../diagnosis/certificates/diagnose.ts';
import { describeHolder } from '../../diagnosis/certificates/holder.ts';
import { toReadableName } from '../../diagnosis/certificates/readable-name.ts';
import {
  isMessageKey,
  type MessageKey,
  type Words,
} from '../../core/words/words.ts';
import { badge, card, code, facts, label, paragraph, steps } from './blocks.ts';
import { TIME_ZONE } from './format.ts';
import { html, toPath, type Content, type Html } from './html.ts';
import { nextStep, notice, technicalDetail, type Tone } from './notices.ts';

const QUESTIONS: Partial<Record<Step, MessageKey>> = {
  certificate: 'check.certificate',
  routing: 'check.routing',
  chain: 'check.chain',
  'key-usage': 'check.usage',
  'extended-key-usage': 'check.purpose',
  edge: 'check.edge',
};
const TONES: Record<Check['status'], Tone> = {
  passed: 'good',
  failed: 'bad',
  warning: 'warn',
  skipped: 'plain',
};
// A check's own fix is in English, and for a technician. These are for staff.
const NEXT_STEPS: Partial<Record<Cause, MessageKey>> = {
  'leaf-expired': 'check.next.expired',
  'leaf-not-yet-valid': 'cause.not-yet-valid.next',
  'self-signed-leaf': 'check.next.selfSigned',
  'issuer-not-found': 'cause.issuer-not-found.next',
  'no-root-in-bundle': 'cause.issuer-not-found.next',
  'intermediate-expired': 'check.next.issuerDates',
  'intermediate-not-yet-valid': 'check.next.issuerDates',
  'ca-not-routed': 'verdict.ca-not-routed.next',
  'header-not-accepted': 'check.next.technician',
  'issuer-key-mismatch': 'check.next.otherKey',
  'ca-not-in-edge': 'check.next.edge',
  'no-identity-in-certificate': 'verdict.no-identity-in-certificate.next',
};

export function diagnoseForm(words: Words, board: string | undefined): Html {
  return html`<form
    class="card fields"
    method="post"
    enctype="multipart/form-data"
    action="${toPath('/diagnose', { board })}"
  >
    <p>${words.say('diagnose.intro')}</p>
    ${label('file', words.say('diagnose.file'), words.say('diagnose.fileHint'))}
    <input id="file" name="file" type="file" />
    ${label('pasted', words.say('diagnose.paste'))}
    <textarea
      id="pasted"
      name="pasted"
      rows="6"
      autocomplete="off"
      spellcheck="false"
      placeholder="-----BEGIN CERTIFICATE-----"
    ></textarea>
    ${label('at', words.say('diagnose.at'), words.say('diagnose.atHint', { zone: TIME_ZONE }))}
    <input id="at" name="at" type="datetime-local" />
    <button>${words.say('diagnose.submit')}</button>
  </form>`;
}

const toShortName = (dn: string) => describeHolder(dn).name;

/** A check's own detail is English, and for a technician. This says the same from the chain. */
function answerOf(
  words: Words,
  check: Check,
  { chain, at }: Diagnosis,
): string {
  const [leaf] = chain;
  const top = chain.at(-1);
  const values = {
    name: toShortName(leaf?.subjectDn ?? ''),
    issuer: toShortName(leaf?.issuerDn ?? ''),
    top: toShortName(top?.issuerDn ?? ''),
  };
  const isOfChain = check.step === 'chain' && check.status === 'failed';
  const say = (...keys: string[]) =>
    words.say(keys.find(isMessageKey) ?? `check.${check.status}`, values);
  if (!isOfChain) return say(`answer.${check.step}.${check.status}`);
  // Whatever failed first, a caller needs each date that is wrong. A root's own do not count.
  const dates = chain
    .filter(({ role }) => role !== 'root')
    .flatMap(({ subjectDn, notBefore, notAfter }) => {
      const name = toShortName(subjectDn);
      if (at > notAfter)
        return words.say('answer.expired', {
          name,
          time: words.time(notAfter),
        });
      return at < notBefore
        ? words.say('answer.notYetValid', { name, time: words.time(notBefore) })
        : [];
    });
  const isOfDates = /expired|not-yet-valid/.test(check.cause);
  return [
    ...(isOfDates ? [] : [say(`answer.${check.cause}`, 'answer.chain.failed')]),
    ...dates,
  ].join(' ');
}

function nextStepOf(check: Check): MessageKey {
  if (check.status === 'failed')
    return NEXT_STEPS[check.cause] ?? 'check.next.invalid';
  const usage = `cause.${check.step}.next`;
  return isMessageKey(usage) ? usage : 'check.next.technician';
}

function checkItem(words: Words, check: Check, diagnosis: Diagnosis): Content {
  const { step, status, detail, fix } = check;
  const question = QUESTIONS[step];
  if (!question) return undefined;
  return html`<li class="step ${TONES[status]}">
    <h3>${words.say(question)} ${badge(words.say(`check.${status}`))}</h3>
    <p>${answerOf(words, check, diagnosis)}</p>
    ${fix && [nextStep(words, words.say(nextStepOf(check))), technicalDetail(words, `${detail} ${fix}`)]}
  </li>`;
}

function linkItem(words: Words, link: ChainLink): Html {
  const [from, to] = [words.time(link.notBefore), words.time(link.notAfter)];
  const source = link.source === 'bundle' ? 'link.inBundle' : 'link.sent';
  return html`<li class="step plain">
    <p class="muted">${words.say(`link.${link.role}`)}</p>
    <h3>${toShortName(link.subjectDn)}</h3>
    ${facts(words, {
      'link.fullName': [toReadableName(link.subjectDn)],
      'link.issuedBy': [toShortName(link.issuerDn)],
      'link.valid': [words.say('link.validSpan', { from, to })],
      'link.foundIn': [words.say(source)],
      'link.fingerprint': [code(link.fingerprint)],
    })}
  </li>`;
}

export function diagnosisCards(words: Words, diagnosis: Diagnosis): Html {
  const { trusted, cause, checks, chain } = diagnosis;
  const result = trusted ? 'diagnose.trusted' : 'diagnose.untrusted';
  const verdict = notice(
    trusted ? 'warn' : 'bad',
    words.say(result),
    words.say(`${result}Text`, { time: words.time(diagnosis.at), cause }),
  );
  const checklist = steps(
    checks.map((check) => checkItem(words, check, diagnosis)),
  );
  const links = steps(chain.map((link) => linkItem(words, link)));
  const end = chain.at(-1)?.role !== 'root' && words.say('diagnose.chainEnds');
  return html`${verdict}
    <div class="columns">
      ${card(words.say('diagnose.checklist'), checklist)}
      ${card(words.say('diagnose.chain'), links, paragraph(end, 'advice'))}
    </div>`;
}
