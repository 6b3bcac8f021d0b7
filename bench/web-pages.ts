import { idNumberOf, type BoardPlan } from './web-board.ts';

const REPEATS = 21;
const TARGET_MS = 200;

type Form = Record<string, string>;

export async function load(url: string, form?: Form) {
  const started = performance.now();
  const options = form && { method: 'POST', body: new URLSearchParams(form) };
  const response = await fetch(url, options);
  if (!response.ok) throw new Error(`${url} answered ${response.status}`);
  return { text: await response.text(), ms: performance.now() - started };
}

/** Prints the times, and returns their median. */
export function report(title: string, times: number[]): number {
  const sorted = times.sort((a, b) => a - b).map(Math.round);
  const median = sorted[sorted.length >> 1] ?? NaN;
  console.log(`${title}: median ${median} ms, slowest ${sorted.at(-1)} ms`);
  return median;
}

/** The value of a query's field, in the first link of a page that has it. */
async function findInLinks(url: string, name: string): Promise<string> {
  const value = new RegExp(`;${name}=([\\w-]+)`).exec(
    (await load(url)).text,
  )?.[1];
  if (!value) throw new Error(`${url} has no link with ${name}`);
  return value;
}

/** Sets the exit code to 1 if a page's median misses the target. */
export async function measurePages(
  site: string,
  { rows, endMs }: BoardPlan,
  pem: string,
): Promise<void> {
  const ca = await findInLinks(site, 'ca');
  const incident = await findInLinks(`${site}/incidents`, 'incident');
  const until = new Date(endMs - 3 * 24 * 3600 * 1000).toISOString();

  /** Each page must hold the expected text, so that no error is timed in its place. */
  async function page(
    title: string,
    path: string,
    expected: string,
    form?: Form,
  ) {
    const times = [];
    while (times.length < REPEATS) {
      const { text, ms } = await load(site + path, form);
      if (!text.includes(expected))
        throw new Error(`${title}: no "${expected}"`);
      times.push(ms);
    }
    if (report(title, times) >= TARGET_MS) process.exitCode = 1;
  }
  const search = (title: string, voter: string, expected: string) =>
    page(title, '/voters', expected, { voter });

  await page('Overview, whole log', '/', 'Bar chart');
  await page('Overview, 24 hours', '/?period=day', 'failed attempt');
  await search('Search by id number', idNumberOf(1), 'newest first');
  await search('Search by a common name', 'lucia pena', 'More than');
  await search('Search with near matches', 'lucia bidal', 'Near match');
  await search(
    'Search with wrong words',
    'dona lucia pena de zzyzx',
    'Does not match',
  );
  await search('Search without a match', 'zzyzx', 'No voter found');
  await page('Incidents', '/incidents', 'AC Ejemplo 0');
  await page('Locked out', '/locked-out', 'Next page');
  await page(
    'Locked out, last page',
    `/locked-out?page=${rows}`,
    'Previous page',
  );
  await page('Locked out, one CA', `/locked-out?ca=${ca}`, 'Next page');
  await page(
    'Locked out, one incident',
    `/locked-out?incident=${incident}`,
    'Next page',
  );
  await page('Log', '/log', 'Older rows');
  await page('Log, far back', '/log?before=100', 'Newer rows');
  await page(
    'Log, failures of one CA before a time',
    `/log?type=failure&ca=${ca}&until=${until}`,
    'Older rows',
  );
  const unused = { verdict: 'wrong-password', cause: 'revoked', type: 'other' };
  for (const [name, value] of Object.entries(unused)) {
    const title = `Log, a ${name} that no row has`;
    await page(title, `/log?${name}=${value}`, 'No row matches');
  }
  await page('Check a certificate', '/diagnose', 'Checklist', { pasted: pem });
  for (const path of ['/locked-out.csv', '/log.csv?type=failure']) {
    const { text, ms } = await load(site + path);
    const lines = text.split('\n').length - 2;
    console.log(`Download of ${path}: ${lines} lines in ${Math.round(ms)} ms`);
  }
}
