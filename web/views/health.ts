import type { LatestCheckpoint } from '../../ledger/checkpoints.ts';
import type { MessageKey, Values, Words } from '../../core/words/words.ts';
import { countOf, type Finding } from '../../operations/checks/finding.ts';
import type { Reading } from '../probe.ts';
import { html, type Html } from './html.ts';
import { technicalDetail, type Tone } from './notices.ts';

const RUN_DOCTOR = 'Run electoral-log doctor';

interface Tile {
  tone: Tone;
  value: string;
  text: MessageKey;
  /** For the text's placeholders. */
  values?: Values;
  cause?: string;
}

export interface Health {
  messages: Reading<Finding[]>;
  workflows: Reading<Finding[]>;
  checkpoint?: Reading<LatestCheckpoint | undefined>;
}

const UNANSWERED = {
  down: ['bad', 'health.unknown', 'health.down'],
  waiting: ['plain', 'health.checking', 'health.waiting'],
  'not-configured': ['plain', 'health.notSetUp', 'health.notConnected'],
} as const;

function describeUnanswered(
  words: Words,
  server: string,
  state: keyof typeof UNANSWERED,
): Tile {
  const [tone, value, text] = UNANSWERED[state];
  return { tone, value: words.say(value), text, values: { server } };
}

/** A server does not answer if the check that a tile shows could not run. */
function requiring(
  id: string,
  reading: Reading<Finding[]>,
): Reading<Finding[]> {
  const unchecked =
    reading.state === 'ok' &&
    reading.value.find((each) => each.id === id && each.state === 'unchecked');
  return unchecked ? { state: 'down', cause: unchecked.detail } : reading;
}

function describeQueue(words: Words, findings: Finding[]): Tile {
  const count = countOf(findings, 'bridge');
  const value = words.say('count.events', { count });
  return { tone: count > 0 ? 'warn' : 'good', value, text: 'health.queueText' };
}

function describeWorkflows(words: Words, findings: Finding[]): Tile {
  const {
    count = 0,
    since,
    status,
  } = findings.find(({ id }) => id === 'backlog') ?? {};
  const lost = countOf(findings, 'lost_workflows');
  const value = words.say('count.workflows', { count });
  if (lost > 0) {
    const cause = 'Run electoral-log recover';
    return {
      tone: 'bad',
      value,
      text: 'health.lost',
      values: { count: lost },
      cause,
    };
  }
  if (since && status === 'failed') {
    const values = { time: words.time(new Date(since), 'minute') };
    return { tone: 'warn', value, text: 'health.heldUp', values };
  }
  return { tone: 'good', value, text: 'health.workflowsText' };
}

function describeDeadLetters(words: Words, findings: Finding[]): Tile {
  const count = countOf(findings, 'dead_letters');
  const value = words.say('count.messages', { count });
  return count > 0
    ? { tone: 'warn', value, text: 'health.setAside' }
    : { tone: 'good', value, text: 'health.noneSetAside' };
}

const FAULTS = [
  ['events', 'count.events', 'health.lostEvents'],
  ['gaps', 'count.events', 'health.gaps'],
  ['marks', 'count.boards', 'health.wentBack'],
  ['verdicts', 'count.failures', 'health.unjudged'],
  ['workflows', 'count.workflows', 'health.stalled'],
] as const;

function describeCompleteness(words: Words, findings: Finding[]): Tile {
  const cause = RUN_DOCTOR;
  for (const [id, unit, text] of FAULTS) {
    const count = countOf(findings, id);
    if (count > 0)
      return { tone: 'bad', value: words.say(unit, { count }), text, cause };
  }
  return FAULTS.every(([id]) => countOf(findings, id) === 0)
    ? {
        tone: 'good',
        value: words.say('health.nothing'),
        text: 'health.checked',
      }
    : {
        tone: 'warn',
        value: words.say('health.unknown'),
        text: 'health.unchecked',
        cause,
      };
}

/** Of all elections, the one that was compared the least far. */
function describeComparison(words: Words, findings: Finding[]): Tile {
  const own = findings.filter(({ id }) => id === 'comparison');
  const until = Math.min(...own.map(({ since = Infinity }) => since));
  if (own.every(({ state }) => state === 'ok') && until < Infinity) {
    const value = words.time(until, 'minute');
    return { tone: 'good', value, text: 'health.comparedText' };
  }
  const tone = own.some(({ status }) => status === 'failed') ? 'bad' : 'warn';
  const value = words.say('health.notCompared');
  return { tone, value, text: 'health.notComparedText', cause: RUN_DOCTOR };
}

function describeFeeders(words: Words, findings: Finding[]): Tile {
  const own = findings.filter(({ id }) => id === 'keycloak_log');
  if (own.some(({ status }) => status === 'failed')) {
    const value = words.say('health.causesStopped');
    return {
      tone: 'bad',
      value,
      text: 'health.causesStoppedText',
      cause: RUN_DOCTOR,
    };
  }
  return countOf(own, 'keycloak_log') > 0
    ? {
        tone: 'good',
        value: words.say('health.causesComing'),
        text: 'health.causesComingText',
      }
    : describeUnanswered(words, 'keycloak-log', 'not-configured');
}

const IN_OWN_TILE = [
  'backlog',
  'lost_workflows',
  'comparison',
  'keycloak_log',
  ...FAULTS.map(([id]) => id),
];

/** Only their names: a cause may tell of an election that this visitor may not see. */
function findOtherFaults(readings: Reading<Finding[]>[]): string[] {
  const names = readings
    .flatMap((reading) => (reading.state === 'ok' ? reading.value : []))
    .filter(({ state, status }) => state === 'failing' && status === 'failed')
    // Extra rows are a gap that no tile counts.
    .flatMap(({ id = '', check, count }) =>
      IN_OWN_TILE.includes(id) && count !== 0 ? [] : check,
    );
  return [...new Set(names)];
}

function describeOthers(_: Words, names: string[]): Tile {
  const cause = `${names.join(', ')}. ${RUN_DOCTOR}`;
  return {
    tone: 'bad',
    value: String(names.length),
    text: 'health.otherText',
    cause,
  };
}

function describeCheckpoint(
  words: Words,
  checkpoint: LatestCheckpoint | undefined,
): Tile {
  if (!checkpoint) {
    const value = words.say('health.noCheckpoint');
    return { tone: 'plain', value, text: 'health.noCheckpointText' };
  }
  const value = words.say('health.covered', { count: checkpoint.size });
  const values = { time: words.time(checkpoint.time) };
  // Never green: the site checks no signature.
  return { tone: 'plain', value, text: 'health.signed', values };
}

export function healthTiles(
  words: Words,
  { messages, workflows, checkpoint }: Health,
): Html {
  function tile<T>(
    title: MessageKey,
    server: string,
    reading: Reading<T>,
    describe: (words: Words, value: T) => Tile,
  ): Html {
    const { tone, value, text, values, cause } =
      reading.state === 'ok'
        ? describe(words, reading.value)
        : describeUnanswered(words, server, reading.state);
    return html`<section
      class="card tile ${tone}"
      aria-label="${words.say(title)}"
    >
      <h2>${words.say(title)}</h2>
      <b>${value}</b>
      <p class="muted">${words.say(text, values)}</p>
      ${technicalDetail(words, reading.state === 'down' ? reading.cause : cause)}
    </section>`;
  }
  const log = words.say('health.theLog');
  const others = findOtherFaults([messages, workflows]);
  return html`<div class="tiles">
    ${tile('health.queue', 'RabbitMQ', requiring('bridge', messages), describeQueue)}
    ${tile('health.workflows', 'Temporal', requiring('lost_workflows', requiring('backlog', workflows)), describeWorkflows)}
    ${tile('health.deadLetters', 'RabbitMQ', requiring('dead_letters', messages), describeDeadLetters)}
    ${tile('health.missing', 'RabbitMQ', requiring('bridge', messages), describeCompleteness)}
    ${tile('health.compared', 'Temporal', workflows, describeComparison)}
    ${tile('health.causes', 'Temporal', workflows, describeFeeders)}
    ${checkpoint && tile('health.checkpoint', log, checkpoint, describeCheckpoint)}
    ${others.length > 0 && tile('health.other', log, { state: 'ok', value: others }, describeOthers)}
  </div>`;
}
