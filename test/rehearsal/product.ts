// Reads the product as its users do: by its commands, and the help desk's pages.

import { parse } from 'csv-parse/sync';
import { jsonLines, runCli } from '../support/cli.ts';

export function runCommand({ directory }, ...args) {
  return runCli([...args, '--data-dir', directory.path]);
}

/** What a command prints with --json. Exit 1 is a finding, and no error. */
export async function readCommand(stack, ...args) {
  const { code, stdout, stderr } = await runCommand(stack, ...args, '--json');
  if (code !== 0 && code !== 1)
    throw new Error(`${args[0]}: ${stderr.trim() || stdout.slice(-500)}`);
  return jsonLines(stdout);
}

export async function readPage({ helpDeskUrl, board }, path, form) {
  const response = await fetch(
    `${helpDeskUrl}${path}?board=${board}`,
    form && { method: 'POST', body: new URLSearchParams(form) },
  );
  if (!response.ok)
    throw new Error(`the help desk answered ${response.status} at ${path}`);
  return response.text();
}

/** The headlines of the red boxes at the top of each page. */
export async function readBanner(stack) {
  const page = await readPage(stack, '/');
  const boxes = page.matchAll(
    /class="notice incident[^>]*>\s*<strong>([^<]*)/g,
  );
  return [...boxes].map(([, headline]) => headline).join(' ');
}

/** The attempts on a voter's page, which staff find by the ID number. */
async function readVoterPage(stack, voter) {
  const page = await readPage(stack, '/voters', { voter });
  const steps = page.matchAll(
    /<li\s+class="step [^>]*data-outcome="([^"]*)"\s+data-cause="([^"]*)"\s+data-count="(\d+)"/g,
  );
  return [...steps]
    .reverse()
    .flatMap(([, outcome, cause, count]) =>
      Array(Number(count)).fill({ outcome, cause: cause || null }),
    );
}

/** All that the scoreboard judges. `callers` are the ID numbers to look up. */
export async function readProduct(stack, callers) {
  const seen = {
    rows: await readCommand(stack, 'search'),
    attempts: await readCommand(stack, 'attempts'),
    incidents: await readCommand(stack, 'incidents'),
    lockedOut: await readCommand(stack, 'locked-out'),
    callList: parse(await readPage(stack, '/locked-out.csv'), {
      bom: true,
      columns: true,
    }),
    voterPages: {},
  };
  for (const voter of callers)
    seen.voterPages[voter] = await readVoterPage(stack, voter);
  return seen;
}
