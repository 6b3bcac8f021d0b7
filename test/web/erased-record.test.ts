import * as fs from 'node:fs';
import { join } from 'node:path';
import { eraseIndex, indexPath } from '../../board-index/database.ts';
import { eraseBoardPart, readBoardPart } from '../../web/access/board-part.ts';
import { AccessRecord } from '../../web/access/record.ts';
import { scratchDirectory } from '../support/cli.ts';
import { filesHolding } from '../support/personal-data.ts';

const scratch = scratchDirectory();
const staff = { via: 'oidc', name: 'marta', account: 'm', address: null };
const lookUp = (board, name) => ({
  ...staff,
  action: 'search',
  board,
  what: name,
  voters: [name],
});

async function createRecord(start = '') {
  const indexDirectory = fs.mkdtempSync(join(scratch.path, 'site-'));
  const record = join(indexDirectory, 'record');
  fs.writeFileSync(record, start);
  const site = new AccessRecord(record, indexDirectory);
  for (const board of ['ours', 'other', 'ours', 'other'])
    await site.add(lookUp(board, board === 'ours' ? 'Quintana' : 'Zzyzxova'));
  const files = { record, indexDirectory };
  const lines = () => fs.readFileSync(record, 'utf8').trim().split('\n');
  const faults = async () => (await readBoardPart(files, 'ours')).faults;
  return { ...files, files, site, lines, faults };
}

it('keeps no name, and no digest that would confirm one, while the site goes on', async () => {
  const unsigned = {
    time: '2026-03-02T09:00:00.000Z',
    ...lookUp('ours', 'Quintana'),
  };
  const { files, site, lines, faults } = await createRecord(
    `${JSON.stringify(unsigned)}\n`,
  );
  const before = lines().map((line) => JSON.parse(line));
  const adding = Array.from({ length: 20 }, () =>
    site.add(lookUp('other', 'Zzyzxova')),
  );
  await Promise.all([eraseBoardPart(files, 'ours'), ...adding]);
  await site.add(lookUp('other', 'Zzyzxova'));

  expect(filesHolding(files.indexDirectory, 'Quintana')).toEqual([]);
  for (const { previous, signature } of before.slice(1))
    for (const link of [previous, signature])
      expect(lines().join()).not.toContain(link);
  expect(lines().filter((line) => line.includes('Zzyzxova'))).toHaveLength(23);
  expect(await faults()).toBe(0);
});

it.each([
  ['changed', (lines) => lines.with(1, lines[1].replace('marta', 'other'))],
  ['removed', (lines) => lines.toSpliced(1, 1)],
  ['cut off', (lines) => lines.slice(0, -1)],
  ['damaged', (lines) => lines.with(2, lines[2].slice(0, -30))],
])('goes on showing an entry that was %s', async (_, change) => {
  const { files, lines, faults } = await createRecord();
  fs.writeFileSync(files.record, `${change(lines()).join('\n')}\n`);
  await eraseBoardPart(files, 'ours');
  expect(filesHolding(files.indexDirectory, 'Quintana')).toEqual([]);
  expect(await faults()).toBeGreaterThan(0);
});

it.each([[['record', 'record.key']], [['record.key']]])(
  'is mended after a crash that left %s to be moved',
  async (names) => {
    const { files, site, faults } = await createRecord();
    const paths = names.map((name) => join(files.indexDirectory, name));
    const old = paths.map((path) => fs.readFileSync(path));
    await eraseBoardPart(files, 'ours');
    paths.forEach((path, at) => {
      fs.renameSync(path, `${path}.rewritten`);
      fs.writeFileSync(path, old[at]);
    });
    await site.add(lookUp('other', 'Zzyzxova'));
    expect(filesHolding(files.indexDirectory, 'Quintana')).toEqual([]);
    expect(await faults()).toBe(0);
  },
);

it('takes no entry of a look-up that the erasure has overtaken', async () => {
  const { indexDirectory, site } = await createRecord();
  eraseIndex(indexPath(indexDirectory, 'ours'));
  await expect(site.add(lookUp('ours', 'Quintana'))).rejects.toThrow(/erased/);
});
