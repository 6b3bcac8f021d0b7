// An archive as its two verifiers see it. The pipeline around it is in close.servers.test.ts.
import { createHash } from 'node:crypto';
import * as fs from 'node:fs';
import { join, relative } from 'node:path';
import { parseWitnessKey, verifyArchive } from '../../audit/index.ts';
import { toSignedText } from '../../audit/archive/statement.ts';
import second from '../../audit/archive/verify.cjs';
import { changeKey } from '../../audit/seals/change-key.ts';
import { makeReport } from '../../cli/board-index/report.ts';
import { formatBody } from '../../core/events/body.ts';
import { InputError } from '../../core/input/errors.ts';
import { ENGLISH_UTC } from '../../core/words/words.ts';
import { hashRecord } from '../../ledger/seals/record.ts';
import { SqliteLedger } from '../../ledger/sqlite/index.ts';
import { MESSAGES } from '../../ledger/tables.ts';
import { writeArchive } from '../../operations/close/write-archive.ts';
import { reportPage } from '../../web/report/page.ts';
import { runCli, scratchDirectory } from '../support/cli.ts';
import { certificateOf } from '../support/events.ts';
import { filesHolding, filesIn, holds } from '../support/personal-data.ts';
import { boardKey, loginEntry } from '../support/rows.ts';
import { startTimeStamper } from '../support/time-stamps.ts';
import { fakeWitness } from './fake-witness.ts';
import { failure, judge, recordsOf, sequentRow } from './sealed-support.ts';
import { activitiesFor, createTestBoard, otherKey } from './support.ts';

const directory = scratchDirectory();
const stamper = startTimeStamper();
const ledger = new SqliteLedger(join(directory.path, 'sqlite'));
afterAll(() => ledger.close());
const keyFile = directory.write('board.pub', boardKey.publicKey.base64);
const sha256 = (bytes) => createHash('sha256').update(bytes).digest('hex');
let count = 0;
const newPath = () => join(directory.path, `archive-${count++}`);

async function fillBoard() {
  const board = await createTestBoard(ledger);
  const event = (n, error, issuer) => ({
    time: Date.parse('2026-03-02T09:37:00Z') / 1000 + n,
    type: error ? 'LOGIN_ERROR' : 'LOGIN',
    body: formatBody({
      error,
      certificate: certificateOf(`Quintana ${n}`, issuer),
    }),
    userId: `user-zzyzx-${n}`,
  });
  await board.writer.append([
    ...[1, 2, 3].map((n) => loginEntry(`in ${n}`, event(n))),
    { ...loginEntry('vote'), rows: [sequentRow('CastVote')] },
  ]);
  // So many certificates have a person for their issuer that it is an incident.
  for (let n = 10; n < 24; n++) {
    const failed = event(n, 'access_denied', 'Xiomara');
    await board.writer.append([loginEntry(`out ${n}`, failed)]);
    const certificate = certificateOf(`Quintana ${n}`, 'Xiomara');
    const at = 1000 * failed.time;
    await judge(board, [
      { ...failure(`out ${n}`, 'access_denied'), at, certificate },
    ]);
  }
  await board.checkpoint();
  return board;
}

async function archiveOf(board, { settings, ...job } = {}) {
  const output = job.output ?? newPath();
  const result = await writeArchive(
    {
      ...{ board, output, key: boardKey, isForced: false, attachments: [] },
      settings: { witnesses: [], timeStampUrl: stamper.url, ...settings },
      async makeReport(trust) {
        const { facts } = await makeReport(board, trust);
        const render = (archive) =>
          reportPage(ENGLISH_UTC, { ...facts, archive });
        return { verified: facts.verified, render };
      },
      onProgress: () => () => {},
      ...job,
    },
    { open: [], lastRow: await ledger.highestRowId(board.name), runId: 'run' },
  );
  return { ...result, output };
}

/** Whether it passes. The two verifiers must agree. */
async function passes(path, { key = boardKey.publicKey, witness } = {}) {
  const witnesses = witness ? [witness] : [];
  const main = await verifyArchive(path, {
    publicKeys: [key],
    witnesses: witnesses.map((text) => parseWitnessKey(text)),
  }).catch((error) => {
    if (error instanceof InputError) return { ok: false };
    throw error;
  });
  const other = await second
    .verify(path, { publicKeys: [key.base64], witnesses })
    .catch(() => ({ ok: false }));
  expect({ path, ok: other.ok }).toEqual({ path, ok: main.ok });
  return main.ok;
}

let board, archive;
beforeAll(async () => {
  board = await fillBoard();
  archive = (await archiveOf(board)).output;
});

function changed(change) {
  const copy = newPath();
  fs.cpSync(archive, copy, { recursive: true });
  change((name) => join(copy, name));
  return copy;
}

/** What someone who holds a key can make of the archive. */
function signedAgain(change, key = boardKey) {
  return changed((at) => {
    const statement = JSON.parse(fs.readFileSync(at('public/statement.json')));
    change(statement, at);
    for (const name of Object.keys(statement.files))
      statement.files[name] = sha256(fs.readFileSync(at(name)));
    const bytes = Buffer.from(JSON.stringify(statement));
    fs.rmSync(at('public/statement.tsr'));
    fs.writeFileSync(at('public/statement.json'), bytes);
    fs.writeFileSync(at('public/statement.sig'), key.sign(toSignedText(bytes)));
  });
}

describe('an archive', () => {
  it('passes whole and as its public part, with a time stamp that OpenSSL accepts', async () => {
    expect(await passes(archive)).toBe(true);
    expect(await passes(join(archive, 'public'))).toBe(true);
    expect(stamper.verify(archive)).toMatch(/Verification: OK/);
    expect((await verifyArchive(archive)).statement.counts).toEqual({
      ...{ rows: 18, logins: 3, failures: 14, other: 1 },
      ...{ verdicts: 14, recovered: 0 },
    });
    expect((await runCli(['verify', join(archive, 'sequent.csv')])).code).toBe(
      0,
    );
  });

  it('fails with any file changed, missing or replaced by a link', async () => {
    const changes = [
      (path) => fs.appendFileSync(path, '\n'),
      (path) => fs.rmSync(path),
      (path, name) => (
        fs.rmSync(path),
        fs.symlinkSync(join(archive, name), path)
      ),
    ];
    const names = filesIn(archive).map((path) => relative(archive, path));
    expect(names).toHaveLength(16);
    for (const name of names) {
      for (const change of changes) {
        const copy = changed((at) => change(at(name), name));
        expect([name, await passes(copy)]).toEqual([name, false]);
        expect(await passes(join(copy, 'public'))).toBe(!name.includes('/'));
      }
    }
  });

  it.each([
    ['an added file', (at) => fs.writeFileSync(at('public/.hidden'), '')],
    ['an added folder', (at) => fs.mkdirSync(at('more'))],
    ['no public part', (at) => fs.rmSync(at('public'), { recursive: true })],
    [
      'the public files among the private ones',
      (at) => fs.cpSync(at('public'), at(''), { recursive: true }),
    ],
  ])('fails with %s', async (_, change) => {
    expect(await passes(changed(change))).toBe(false);
  });

  it('says which key it trusted, and fails for another than the pinned one', async () => {
    const unpinned = await runCli(['verify', archive]);
    expect(unpinned.stdout).toContain(
      `${boardKey.publicKey.base64} (NOT pinned)`,
    );
    expect(unpinned.stdout).toMatch(/\nOK: .* Key NOT pinned\..*\n$/);
    expect((await verifyArchive(archive, { strict: true })).ok).toBe(false);
    const forged = signedAgain((statement) => {
      statement.key = otherKey.publicKey.base64;
    }, otherKey);
    expect(await passes(join(forged, 'public'))).toBe(false);
    // The log's own signatures give it away, even with nothing pinned.
    expect((await verifyArchive(forged)).ok).toBe(false);
    const own = ['--public-key', join(archive, 'public/board.pub')];
    expect((await runCli(['verify', archive, ...own])).stderr).toMatch(
      /itself shows nothing/,
    );
  });

  it('fails for a witness who has not cosigned', async () => {
    const witness = fakeWitness('witness.example').key;
    expect(await passes(join(archive, 'public'), { witness })).toBe(false);
  });

  it("shows the key holder's false counts", async () => {
    expect(await passes(signedAgain(() => {}))).toBe(true);
    const takeFailure = (at) => {
      const lines = fs.readFileSync(at('public/rows-failures.txt'), 'utf8');
      fs.writeFileSync(at('public/rows-failures.txt'), lines.slice(65));
      return lines.slice(0, 65);
    };
    const overstated = signedAgain(({ counts }) => counts.logins++);
    const dropped = signedAgain(({ counts }, at) => {
      takeFailure(at);
      counts.failures--;
      counts.rows--;
    });
    for (const path of [overstated, dropped])
      expect(await passes(join(path, 'public'))).toBe(false);

    const moved = signedAgain(({ counts }, at) => {
      fs.appendFileSync(at('public/rows-logins.txt'), takeFailure(at));
      counts.failures--;
      counts.logins++;
    });
    expect(await passes(moved)).toBe(false);
    // Which the public part cannot show, and says so.
    expect(await runCli(['verify', join(moved, 'public')])).toMatchObject({
      code: 0,
      stdout: expect.stringMatching(
        /Not checked: that the rows say what is counted/,
      ),
    });
  });

  it.each([
    ['CSV', (_, at) => fs.appendFileSync(at('sequent.csv'), '19,1,1,,,,,\n')],
    [
      'comparison',
      (statement) => {
        const hours = { first_hour: 'a', last_hour: 'b' };
        statement.compared = { with: 'Keycloak', ...hours, unchecked_rows: 0 };
      },
    ],
  ])("shows the key holder's false %s", async (_, change) => {
    expect((await verifyArchive(signedAgain(change))).findings).toMatchObject([
      { code: 'archive-statement' },
    ]);
  });

  it('passes with either key pinned after a change of key', async () => {
    const own = await fillBoard();
    await changeKey(own.writer, boardKey, otherKey);
    const keyFor = async () => otherKey;
    await activitiesFor(ledger, { keyFor }).extendCheckpoint(own.name);
    const { output } = await archiveOf(own, { key: otherKey });
    for (const { publicKey: key } of [boardKey, otherKey]) {
      expect(await passes(output, { key })).toBe(true);
      expect(await passes(join(output, 'public'), { key })).toBe(true);
    }
  });

  it('of version 1 stays readable', async () => {
    const saved = join(import.meta.dirname, '../fixtures/archive-1');
    const read = (name) => fs.readFileSync(join(saved, name), 'utf8');
    const witness = read('witness.txt').trim();
    expect(await passes(join(saved, 'archive'), { witness })).toBe(true);
    for (const name of ['row.json', 'receipt.txt']) {
      const args = [join(saved, 'archive/public'), join(saved, name)];
      expect((await runCli(['verify', ...args])).code).toBe(0);
    }
  });

  it('of release 0.1.0 stays readable', async () => {
    const saved = join(import.meta.dirname, '../fixtures/format-3');
    const witness = fs.readFileSync(join(saved, 'witness.txt'), 'utf8');
    for (const part of ['archive', 'archive/public']) {
      expect(await passes(join(saved, part), { witness })).toBe(true);
    }
  });

  it('of a later version is refused, and not accused', async () => {
    const later = signedAgain((statement) => (statement.version = 2));
    await expect(verifyArchive(later)).rejects.toThrow(/later release/);
  });
});

describe('the public part', () => {
  it('has no name, issuer, exact time, or plain hash or signature of a row', async () => {
    const published = join(archive, 'public');
    for (const secret of [
      'Quintana',
      'Xiomara',
      'zzyzx',
      '02T09:37',
      '02 09:37',
    ]) {
      expect(filesHolding(published, secret)).toEqual([]);
    }
    const page = (part) => fs.readFileSync(join(part, 'report.html'), 'utf8');
    expect(page(archive)).toMatch(/02 09:37.*every login from Xiomara/);
    expect(page(published)).toMatch(/every login from one issuer/);

    const all = Buffer.concat(
      filesIn(published).map((path) => fs.readFileSync(path)),
    );
    for (const row of await recordsOf(board, MESSAGES)) {
      const signature = row.message.subarray(120, 150);
      for (const bytes of [hashRecord(MESSAGES, row), signature]) {
        expect(all.includes(bytes.toString('hex'))).toBe(false);
      }
    }
    // Not even someone who has every row can make a line of it again.
    const { output } = await archiveOf(board);
    const again = fs.readFileSync(
      join(output, 'public/rows-logins.txt'),
      'utf8',
    );
    for (const line of again.trim().split('\n'))
      expect(all.includes(line)).toBe(false);
  });

  it('is opened for one row by its proof, and for no other', async () => {
    const { stdout } = await runCli(['prove', archive, '--row', '2']);
    expect(holds(stdout, 'Quintana 2')).toBe(true);
    expect(holds(stdout, 'Quintana 3')).toBe(false);
    const published = join(archive, 'public');
    const check = async (proof) => {
      const path = directory.write('row.json', JSON.stringify(proof));
      const args = [published, path, '--public-key', keyFile];
      const main = await runCli(['verify', ...args]);
      const { ok } = await second.verify(published, { proof: path });
      expect(ok).toBe(main.code === 0);
      return main;
    };
    const proof = JSON.parse(stdout);
    expect((await check(proof)).stdout).toMatch(/\nRow 2 .*Quintana 2.*\nOK: /);
    const row = { ...proof.row, username: 'mallory' };
    expect(await check({ ...proof, row })).toMatchObject({
      code: 1,
      stdout: expect.stringMatching(/is not in this archive\n[^]*FAILED/),
    });
  });
});

describe('writing one', () => {
  const expectNothing = ({ output }) => {
    expect([output, `${output}.partial`].filter(fs.existsSync)).toEqual([]);
  };

  it('stops at a changed row, and if forced says so without the name', async () => {
    const own = await fillBoard();
    await own.changeUser(2);
    const stopped = await archiveOf(own);
    expect(stopped.open).toMatchObject([{ code: 'verification' }]);
    expectNothing(stopped);
    const { output } = await archiveOf(own, { isForced: true });
    expect(await passes(output)).toBe(false);
    const { stdout } = await runCli(['verify', join(output, 'public')]);
    expect(stdout).toMatch(
      /OPEN at the close: strict verification.*seal-mismatch/,
    );
    expect(stdout).toMatch(/closed with 1 thing OPEN\.\n$/);
    expect(filesHolding(join(output, 'public'), 'mallory')).toEqual([]);
  });

  it('stops at a row that comes meanwhile', async () => {
    const own = await fillBoard();
    const attachments = [() => own.append(1)];
    const stopped = await archiveOf(own, { attachments });
    expect(stopped.open).toMatchObject([{ code: 'arrived' }]);
    expectNothing(stopped);
  });

  it('takes no time stamp of something else', async () => {
    stamper.reply = fs.readFileSync(join(archive, 'public/statement.tsr'));
    const stopped = await archiveOf(board);
    expect(stopped.open).toMatchObject([{ code: 'time-stamp' }]);
    expectNothing(stopped);
    const { output } = await archiveOf(board, { isForced: true });
    expect(await verifyArchive(output)).toMatchObject({
      ...{ ok: true, has_time_stamp: false },
      statement: { open: [{ code: 'time-stamp' }] },
    });
  });

  it('finds its own archive after a crash, and overwrites no other folder', async () => {
    const { closed } = await archiveOf(board, { output: archive });
    const statement = fs.readFileSync(join(archive, 'public/statement.json'));
    expect(closed.statement).toBe(sha256(statement));
    await expect(archiveOf(board, { output: directory.path })).rejects.toThrow(
      /already exists/,
    );
    const output = newPath();
    fs.mkdirSync(`${output}.partial/notes`, { recursive: true });
    await expect(archiveOf(board, { output })).rejects.toThrow(
      /partial already exists/,
    );
    expect(fs.existsSync(`${output}.partial/notes`)).toBe(true);
  });
});
