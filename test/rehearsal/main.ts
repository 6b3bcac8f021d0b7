// `npm run rehearsal`. Exit 0: all is right. 1: something is wrong. 2: the day was not held.

import { writeFileSync } from 'node:fs';
import { relative } from 'node:path';
import { Command } from 'commander';
import { stopOnSignals } from '../../cli/stop-signal.ts';
import { whenAborted } from '../../core/concurrency/waiting.ts';
import { sleep } from '../support/wait.ts';
import { createAuthorities } from './authorities.ts';
import { Day, planDay } from './day.ts';
import { closeAndErase } from './closing.ts';
import { addTestVoters, plantFaults } from './planted-faults.ts';
import { addPracticeVoters, preparePractice } from './practice.ts';
import { readProduct } from './product.ts';
import { callersOf, formatScoreboard, score, toLine } from './scoreboard.ts';
import { ElectionStack } from './stack.ts';
import { playStaff } from './staff.ts';
import { Electorate } from './voters.ts';

// Longer than the pairing window, in which a verdict can still change.
const BETWEEN_READINGS_MS = 6000;
const MAX_READINGS = 10;

const options = new Command('npm run rehearsal --')
  .description(
    'hold a made-up election behind a real Keycloak, and score the log against the truth',
  )
  .option('--short', 'a quarter of the voters, as in CI')
  .option('--keep', 'leave it all running, to practise from a browser')
  .exitOverride(({ exitCode }) => process.exit(exitCode && 2))
  .parse()
  .opts();

const progress = (line) =>
  console.error(
    `${String(Math.round(process.uptime())).padStart(4)} s  ${line}`,
  );
const isAllRight = (lines) => lines.every(({ isRight }) => isRight);

/** The product runs behind the logins. It has caught up when it is right twice in a row. */
async function settle(stack, { truth, alarms, repairs }, staff) {
  progress('Reading the product');
  let rightInARow = 0;
  for (let reading = 1; ; reading++) {
    await sleep(BETWEEN_READINGS_MS);
    const isLast = reading >= MAX_READINGS;
    const seen = await readProduct(stack, callersOf(truth)).catch((error) => {
      if (isLast) throw error;
    });
    const lines = seen && score(truth, { ...seen, alarms, repairs, staff });
    rightInARow = lines && isAllRight(lines) ? rightInARow + 1 : 0;
    if (rightInARow === 2 || (isLast && rightInARow === 0)) {
      return { seen: { ...seen, alarms, repairs, staff }, lines };
    }
  }
}

async function rehearse(stack) {
  const electorate = new Electorate(await createAuthorities());
  const plan = await planDay(electorate, options.short ? 1 : 4);
  const practiceVoters = await addPracticeVoters(electorate);
  const testVoters = await addTestVoters(electorate);
  await stack.start(electorate);

  const day = new Day(stack, progress);
  const save = (name, data) =>
    writeFileSync(stack.directory.at(name), JSON.stringify(data, null, 2));
  await day.play(plan).finally(() => save('truth.json', day.truth));
  progress('Staff sign in');
  const staff = await playStaff(stack, callersOf(day.truth)[0]);
  const { seen, lines } = await settle(stack, day, staff);
  save('seen.json', seen);
  progress('Planting faults for preflight');
  const planted = await plantFaults(stack, electorate.cas, testVoters);
  save('planted.json', planted);
  lines.push(toLine('Preflight', planted));
  // Staff who practise need the board as it is.
  if (!options.keep) {
    progress('Closing, verifying and erasing');
    lines.push(
      toLine('Close and erase', await closeAndErase(stack, day.truth)),
    );
  }

  console.log(`\n${stack.versions.join(', ')}\n`);
  console.log(`${formatScoreboard(lines)}\n`);
  console.log(
    `${isAllRight(lines) ? 'All is right' : 'NOT all is right'}. The truth and the logs are in ${relative('.', stack.directory.path)}\n`,
  );
  process.exitCode = isAllRight(lines) ? 0 : 1;
  const right = lines.filter(({ isRight }) => isRight).length;
  console.log(`${right} passed, ${lines.length - right} failed\n`);
  if (!options.keep) return;
  console.log(preparePractice(stack, practiceVoters));
  await new Promise(() => {});
}

async function main() {
  const stop = stopOnSignals();
  const fail = (error) => {
    if (stop.signal.aborted) return;
    console.error(`error: ${error.message}`);
    process.exitCode = 2;
    stop.abort();
  };
  const stack = new ElectionStack({ progress, onCrash: fail });
  process.exitCode = 2;
  await stack.install(stop.signal).catch(fail);
  if (!stop.signal.aborted) {
    await Promise.race([rehearse(stack).catch(fail), whenAborted(stop.signal)]);
  }
  stop.abort();
  progress('Stopping the servers');
  await stack.stop();
  process.exit();
}

main();
