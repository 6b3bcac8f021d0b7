import { Command, InvalidArgumentError, Option } from 'commander';
import { wholeNumber } from '../cli/options.ts';
import { printJson, printLine, printNote } from '../cli/output.ts';
import { findImmudb } from '../dev/immudb.ts';
import { messageOf } from '../core/input/errors.ts';
import { LEDGER_KINDS, type LedgerKind } from '../ledger/ledger.ts';
import { measureBaseline } from './baseline.ts';
import { measureIdle } from './idle.ts';
import { measureLatency } from './latency.ts';
import { measureLimit } from './limit.ts';
import { measureOutage } from './outage.ts';
import { drain } from './pipeline.ts';
import { Rig } from './rig.ts';
import { MACHINE as machine } from './setup.ts';
import { measureSteady } from './steady.ts';

interface BenchOptions {
  events: number;
  boards: number;
  ledger?: LedgerKind;
  only: string[];
  production?: boolean;
  incidents: boolean;
  json?: boolean;
}

type Figures = Record<string, unknown>;

const SINGLE_WORKFLOW_EVENTS = 440;
const ELECTION_DAY_PER_SECOND = 1200;

const MEASUREMENTS: Record<
  string,
  (rig: Rig, options: BenchOptions, earlier: Figures) => Promise<Figures>
> = {
  limit: (rig, { events }) => measureLimit(rig, events),
  baseline: (rig, { events }) => measureBaseline(rig, events),
  async pipeline(rig, { events: count, boards, production }) {
    const plain = await drain(rig, { count, boards });
    if (!production) return plain;
    const full = await drain(rig, { count, boards, production });
    const ratio = full.pipeline_per_s / plain.pipeline_per_s;
    return {
      ...full,
      default_per_s: plain.pipeline_per_s,
      production_to_default: Number(ratio.toFixed(2)),
    };
  },
  latency: (rig, _, { pipeline_per_s = 2 * ELECTION_DAY_PER_SECOND }) =>
    measureLatency(rig, Math.ceil(Number(pipeline_per_s) / 2)),
  async single(rig, { events }) {
    const count = Math.min(events, SINGLE_WORKFLOW_EVENTS);
    const result = await drain(rig, {
      count,
      boards: 1,
      args: ['--max-batch=1'],
    });
    return { max_batch_1_per_s: result.pipeline_per_s };
  },
  steady: measureSteady,
  idle: measureIdle,
  outage: (rig, { events }) => measureOutage(rig, events),
};

function positive(text: string): number {
  if (wholeNumber(text) > 0) return Number(text);
  throw new InvalidArgumentError('It must be 1 or more.');
}

async function bench(options: BenchOptions): Promise<void> {
  const { events, boards, incidents } = options;
  const ledger = options.ledger ?? (findImmudb() ? 'immudb' : 'sqlite');
  const figures: Figures = { ledger, events, boards, incidents, machine };
  const rig = await Rig.start(ledger, incidents);
  try {
    for (const [name, measure] of Object.entries(MEASUREMENTS)) {
      if (!options.only.includes(name)) continue;
      printNote(`Measuring ${name}`);
      Object.assign(figures, await measure(rig, options, figures));
    }
  } finally {
    await rig.stop();
  }
  for (const name of ['limit', 'reused_limit', 'baseline']) {
    const ratio =
      Number(figures.pipeline_per_s) / Number(figures[`${name}_per_s`]);
    if (ratio) figures[`pipeline_to_${name}`] = Number(ratio.toFixed(2));
  }
  if (options.json) return printJson(figures);
  for (const [name, value] of Object.entries(figures)) {
    const isTable = Array.isArray(value) && typeof value[0] === 'object';
    for (const line of isTable ? value : [value])
      await printLine(`${name.padEnd(32)} ${JSON.stringify(line)}`);
  }
}

new Command('npm run bench --')
  .description('Measure the whole path on real local servers')
  .option('--events <n>', 'events in each measurement', positive, 50_000)
  .option(
    '--boards <n>',
    'boards that the pipeline spreads them over',
    positive,
    1,
  )
  .addOption(
    new Option(
      '--ledger <ledger>',
      'default: immudb if it is installed',
    ).choices(LEDGER_KINDS),
  )
  .addOption(
    new Option('--only <measurements...>', 'what to measure')
      .choices(Object.keys(MEASUREMENTS))
      .default(Object.keys(MEASUREMENTS).filter((name) => name !== 'outage')),
  )
  .option(
    '--production',
    'run the pipeline with PostgreSQL, payload keys, a CA bundle and checkpoints, after a run without',
  )
  .option('--no-incidents', 'run the service without its search for incidents')
  .option('--json', 'end with one JSON object')
  .exitOverride(({ exitCode }) => process.exit(exitCode === 0 ? 0 : 2))
  .action(bench)
  .parseAsync()
  .catch((error: unknown) => {
    printNote(`error: ${messageOf(error)}`);
    process.exit(1);
  });
