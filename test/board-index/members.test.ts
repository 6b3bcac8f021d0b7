import { randomUUID } from 'node:crypto';
import { join } from 'node:path';
import { findVoters } from '../../board-index/find-voters.ts';
import { readHistory, readStanding } from '../../board-index/history.ts';
import { listLockedOut } from '../../board-index/locked-out.ts';
import { describeVoter } from '../../board-index/voters.ts';
import { scratchDirectory } from '../support/cli.ts';
import { MINUTE, OPENING } from './days.ts';
import { Feed } from './feed.ts';

const directory = scratchDirectory();
const ANA = {
  ca: 'Old CA',
  subjectDn: 'CN=Ana Gil,SERIALNUMBER=IDCES-01111111H',
};
const RENEWED = {
  ca: 'New CA',
  subjectDn: 'CN=GIL SOTO ANA - 1111111h,O=Other',
};
const PABLO = {
  ca: 'Old CA',
  subjectDn: 'CN=Pablo Gil,SERIALNUMBER=IDCES-22222222J',
};
const FORGED = {
  ca: 'Stranger',
  subjectDn: 'CN=Mickey,SERIALNUMBER=01111111H',
};
const refused = (certificate, cause) => ({
  ...certificate,
  outcome: 'chain-not-trusted',
  cause,
});
const login = (voter, username, certificate) => ({
  voter,
  username,
  ...certificate,
});

function play(...attempts) {
  const timed = attempts.map((each, n) => ({
    time: OPENING + n * MINUTE,
    ...each,
  }));
  const feed = new Feed(timed, join(directory.path, randomUUID()));
  for (const { time } of timed) feed.at(time + 30_000);
  const { database } = feed;
  return {
    lockedOut: [...listLockedOut(database)].map(({ person }) => person.label),
    find: (text) =>
      findVoters(database, text).found.map(({ voter }) => ({
        label: describeVoter(voter).label,
        standing: readStanding(database, voter).outcome,
        attempts: readHistory(database, voter, 100).length,
      })),
  };
}

describe('a voter who was refused', () => {
  it.each([
    ['a renewed certificate of another CA', login(1, 'voter-1', RENEWED)],
    ['a password', login(1, '01.111.111-h')],
    ['a password, under a membership number', login(1, '70000123', ANA)],
  ])('has one page and is not locked out after %s', (_, cure) => {
    const { lockedOut, find } = play(refused(ANA), refused(ANA), cure);
    expect(lockedOut).toEqual([]);
    expect(find('1111111H')).toMatchObject([
      { standing: 'logged-in', attempts: 3 },
    ]);
  });

  it('is never joined by name alone', () => {
    const namesake = {
      ...ANA,
      subjectDn: 'CN=Ana Gil,SERIALNUMBER=IDCES-33333333P',
    };
    expect(play(refused(ANA), login(2, 'Ana Gil', namesake)).lockedOut).toEqual(
      ['Ana Gil (01111111H)'],
    );
    const unregistered = (O) => ({
      ca: 'CA',
      subjectDn: `CN=Eva Gil,O=${O}`,
      username: 'Eva Gil',
      outcome: 'voter-not-registered',
    });
    expect(play(unregistered('A'), unregistered('B')).lockedOut).toHaveLength(
      2,
    );
  });

  it("is not another country's holder of the same digits", () => {
    const of = (country) => ({
      ca: country,
      subjectDn: `CN=${country},SERIALNUMBER=PNO${country}-38001085718`,
    });
    expect(play(refused(of('EE')), login(1, 'v', of('LT'))).lockedOut).toEqual([
      'EE (38001085718)',
    ]);
  });

  it.each([
    ['has their own number', [refused(ANA), login(2, '22222222J', ANA)]],
    [
      'had used their own certificate',
      [login(2, 'p', PABLO), refused(ANA), login(2, 'p', ANA)],
    ],
    [
      'then uses their own certificate',
      [refused(ANA), login(2, 'p', ANA), login(2, 'p', PABLO)],
    ],
  ])(
    'stays locked out after the password of a relative who %s',
    (_, attempts) => {
      const { lockedOut, find } = play(...attempts);
      expect(lockedOut).toEqual(['Ana Gil (01111111H)']);
      expect(find('ana')).toMatchObject([
        { standing: 'chain-not-trusted', attempts: 1 },
      ]);
      expect(find('22222222J')).toMatchObject([
        { standing: 'logged-in', attempts: attempts.length - 1 },
      ]);
    },
  );

  it("gets their attempts back from a relative's account, when their own is seen", () => {
    const wrong = { ...login(1, '1111111H'), outcome: 'wrong-password' };
    const { find } = play(refused(ANA), login(2, 'p', ANA), wrong);
    expect(find('ana')).toMatchObject([
      { standing: 'wrong-password', attempts: 2 },
    ]);
  });
});

describe('a voter who has got in', () => {
  const gotIn = login(1, 'ana', ANA);

  it.each([
    ['their number in a made-up certificate', refused(FORGED)],
    ['a copy of their subject and issuer', refused(ANA, 'issuer-not-found')],
    [
      'their number, typed',
      {
        username: '1111111H',
        outcome: 'voter-not-registered',
        certainty: 'certain',
      },
    ],
    [
      'both',
      {
        ...FORGED,
        username: '1111111H',
        outcome: 'voter-not-registered',
        certainty: 'certain',
      },
    ],
  ])('is not locked out or renamed by %s', (_, claim) => {
    const { lockedOut, find } = play(claim, gotIn, claim);
    expect(lockedOut).toEqual([]);
    expect(find('1111111H')).toEqual([
      { label: 'Ana Gil (01111111H)', standing: 'logged-in', attempts: 3 },
    ]);
  });

  it('is not buried under a flood of claims', () => {
    const flood = Array.from({ length: 120 }, (_, n) =>
      refused({ ...FORGED, ca: `CA ${n}` }),
    );
    expect(
      play(...flood.slice(0, 60), gotIn, ...flood).find('1111111H'),
    ).toMatchObject([{ label: 'Ana Gil (01111111H)', standing: 'logged-in' }]);
  });

  it('is locked out by a failure of their own certificate, whatever is claimed later', () => {
    const { lockedOut, find } = play(gotIn, refused(ANA, 'revoked'), {
      username: '1111111H',
      outcome: 'voter-not-registered',
    });
    expect(lockedOut).toHaveLength(1);
    expect(find('ana')).toMatchObject([{ standing: 'chain-not-trusted' }]);
  });
});
