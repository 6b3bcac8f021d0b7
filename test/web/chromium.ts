import { readFileSync } from 'node:fs';
import { findChromium } from './launch-chromium.ts';

export { launchChromium } from './launch-chromium.ts';

const executablePath = findChromium();
if (!executablePath) {
  process.stderr.write(
    '\nSKIPPED: the browser tests need chromium on PATH or in CHROMIUM_BIN\n\n',
  );
}

export const describeInChromium = executablePath ? describe : describe.skip;

/** Presses Tab until the target has the focus. */
export async function tabTo(target) {
  await target.waitFor();
  for (let presses = 0; presses < 40; presses++) {
    await target.page().keyboard.press('Tab');
    if (await target.evaluate((node) => node.matches(':focus'))) return;
  }
  throw new Error('Tab does not reach it');
}

const AXE = readFileSync(
  new URL(import.meta.resolve('axe-core/axe.min.js')),
  'utf8',
);
const RULES = [
  'wcag2a',
  'wcag2aa',
  'wcag21a',
  'wcag21aa',
  'wcag22aa',
  'best-practice',
];

/** What axe finds wrong on the page, and whether it is wider than its window. */
export async function findBarriers(page) {
  await page.evaluate(AXE);
  return page.evaluate(async (runOnly) => {
    const { violations, passes } = await axe.run({
      runOnly,
      resultTypes: ['violations'],
    });
    return [
      ...violations.map(({ id, nodes }) => `${id}: ${nodes[0].html}`),
      ...(passes.length === 0 ? ['axe checked nothing'] : []),
      ...(document.documentElement.scrollWidth > innerWidth
        ? ['too wide']
        : []),
    ];
  }, RULES);
}
