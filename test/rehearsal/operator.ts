// What an operator does about the day's two losses, by the manual, and what the product says meanwhile.

import { writeFileSync } from 'node:fs';
import { waitUntil, sleep } from '../support/wait.ts';
import { readCommand, runCommand } from './product.ts';

const PATIENCE_MS = 60_000;

/** The last answer, whether or not it came to pass. */
export async function waitFor(ask, passes) {
  let answer;
  await waitUntil(async () => {
    if (!passes((answer = await ask()))) throw new Error('not yet');
  }, PATIENCE_MS).catch(() => undefined);
  return answer;
}

const failedChecks = async (stack) =>
  (await readCommand(stack, 'doctor'))
    .filter(({ status }) => status === 'failed')
    .map(({ check }) => check);

const doctorFails = async (stack, check) =>
  (
    await waitFor(
      () => failedChecks(stack),
      (checks) => checks.includes(check),
    )
  )?.includes(check);

export async function repairOutage(stack) {
  const compare = (...flags) =>
    readCommand(stack, 'compare', '--board', stack.board, ...flags);
  const wasNoticed = await doctorFails(stack, 'gaps');
  const listed = (await compare()).filter(({ kind }) => kind !== 'summary');
  await compare('--add-missing');
  const { added: addedAgain } = (await compare('--add-missing')).at(-1);
  return {
    wasNoticed,
    listed: listed.map(({ kind, event_id }) => `${kind} ${event_id}`),
    addedAgain,
  };
}

/** Keeps a checkpoint of all rows so far, as an auditor would. */
export async function keepCheckpoint(stack) {
  const { length } = await readCommand(stack, 'search');
  const { stdout } = await waitFor(
    () => runCommand(stack, 'checkpoint', '--board', stack.board),
    (result) => result.stdout.split('\n')[1] === String(length),
  );
  writeFileSync(stack.directory.at('kept.checkpoint'), stdout);
}

export async function repairRestore(stack) {
  const wasNoticed = await doctorFails(stack, 'high-water marks');
  const { code } = await runCommand(stack, 'recover');
  const kept = ['--checkpoint', stack.directory.at('kept.checkpoint')];
  const { stdout } = await runCommand(
    stack,
    'verify',
    '--board',
    stack.board,
    ...kept,
  );
  return {
    wasNoticed,
    isMended: code === 0,
    isProven: /Every row .* is there, unchanged/.test(stdout),
  };
}

/** What the product says of the whole day, once all is mended. */
export async function closeDay(stack) {
  const board = ['--board', stack.board];
  const [{ result, since, until }] = (
    await readCommand(stack, 'compare', ...board)
  ).slice(-1);
  // The schedule leaves the last half minute to its next run.
  await sleep(Math.max(0, Date.parse(until) + 30_000 - Date.now()));
  await stack.trigger('comparison');
  const verify = async () =>
    (
      await readCommand(
        stack,
        'verify',
        ...board,
        '--public-key',
        stack.directory.at('board.pub'),
      )
    )[0];
  const { ok, completeness } = await waitFor(
    verify,
    (report) => report.completeness.compared?.until >= until,
  );
  return {
    comparison: result,
    isScheduledAsFar:
      completeness.compared?.since <= since &&
      completeness.compared.until >= until,
    verify: {
      ok,
      gaps: completeness.gaps,
      restores: completeness.restores.length,
    },
    recoveredRows: completeness.recovered_rows.reduce(
      (sum, [first, last]) => sum + last - first + 1,
      0,
    ),
    failedChecks: await waitFor(
      () => failedChecks(stack),
      (checks) => checks.length === 0,
    ),
  };
}
