// The day's script. Faults begin and end between two waves of voters, so that
// the truth about each attempt is beyond doubt.

import { backUp } from '../support/backup.ts';
import { waitUntil, sleep } from '../support/wait.ts';
import { Browser } from './browser.ts';
import {
  closeDay,
  keepCheckpoint,
  repairOutage,
  repairRestore,
} from './operator.ts';
import { readBanner, readCommand } from './product.ts';
import { hasFailed, toAttempt } from './truth.ts';
import { GETS_IN, refused, TROUBLED_KINDS } from './voters.ts';

const AT_A_TIME = 8;
// Few enough fail by themselves that only the planted fault is an incident.
const GOOD_FOR_EACH_TROUBLED = 9;
const PATIENCE_MS = 60_000;
// These messages have no time of their own, and arrive later than any window allows.
const BACKLOG_MS = 6000;

/** Who comes when. `size` multiplies them. */
export async function planDay(electorate, size) {
  const good = async (count, ca) => {
    const voters = [];
    while (voters.length < count) {
      const either = voters.length % 5 === 4 ? 'staff' : 'citizens';
      voters.push(await electorate.add('good', ca ?? either));
    }
    return voters;
  };
  const mixed = async (kinds, rounds) => {
    const voters = [];
    for (const kind of Array(rounds).fill(kinds).flat()) {
      voters.push(
        await electorate.add(kind),
        ...(await good(GOOD_FOR_EACH_TROUBLED)),
      );
    }
    return voters;
  };
  return {
    // It ends quietly: a chance failure just before an incident counts as part of it.
    morning: [
      ...(await mixed(TROUBLED_KINDS, size)),
      ...(await good(3 * AT_A_TIME)),
    ],
    staleCrl: [
      ...(await good(12 + 4 * size, 'citizens')),
      ...(await good(4, 'staff')),
    ],
    noon: await good(30 * size),
    outage: await mixed(['expired', 'unregistered'], 1),
    evening: await mixed(
      ['revoked-by-crl', 'disabled', 'third-time-lucky'],
      size,
    ),
    afterBackup: await mixed(['expired', 'unregistered'], size),
    afterRestore: await good(AT_A_TIME),
  };
}

export class Day {
  truth = { attempts: [], incidents: [] };
  /** What the product said while a fault lasted. */
  alarms = [];
  /** What it said as the losses were mended. */
  repairs = {};
  isCrlStale = false;
  isBrokerDown = false;

  constructor(stack, progress) {
    Object.assign(this, { stack, progress });
  }

  async play({ morning, staleCrl, noon, outage, evening, ...night }) {
    await this.wave('The polls open', morning);

    await this.setCrlStale(true);
    await this.wave("The citizens' CRL is out of date", staleCrl);
    await this.awaitAlarm();
    await this.setCrlStale(false);
    // Two come back while the broker is down, and two never do.
    const hit = staleCrl.filter(({ tries }) => tries[0].ca.check === 'crl');
    const [unseen, back] = [hit.slice(0, 2), hit.slice(4)];
    await this.wave('The CRL is mended', [...back, ...noon]);

    await this.setBrokerDown(true);
    await this.wave('The broker is down', [...unseen, ...outage]);
    await this.stack.service.stop();
    await this.setBrokerDown(false);
    const stillOut = outage.filter(({ kind }) => kind === 'expired');
    await this.wave('The broker is back, but not the service', [
      ...stillOut,
      ...evening,
    ]);
    await sleep(BACKLOG_MS);
    await this.stack.service.start();
    this.progress('Comparing with Keycloak');
    this.repairs.outage = await repairOutage(this.stack);

    await this.playRestore(night);
    this.repairs.end = await closeDay(this.stack);
  }

  async playRestore({ afterBackup, afterRestore }) {
    const { stack } = this;
    const restore = await backUp(stack.ledger, stack.directory.at('backup'));
    await this.wave('The ledger is backed up', afterBackup);
    await this.awaitRows();
    await keepCheckpoint(stack);
    await restore();
    await this.wave('The ledger is restored from that backup', afterRestore);
    this.repairs.restore = await repairRestore(stack);
  }

  async wave(title, voters) {
    this.progress(`${title}: ${voters.length} voters`);
    const waiting = voters.values();
    const queue = async () => {
      for (const voter of waiting) await this.visit(voter);
    };
    await Promise.all(Array.from({ length: AT_A_TIME }, queue));
  }

  /** A refused voter retries at once. */
  async visit(voter) {
    const browser = new Browser(this.stack.nginx);
    for (const certificate of voter.tries) {
      const attempt = toAttempt({
        voter,
        certificate,
        outcome: this.outcomeOf(certificate),
        isBrokerDown: this.isBrokerDown,
        answer: await browser.logIn(certificate),
      });
      this.truth.attempts.push(attempt);
      if (!hasFailed(attempt)) return;
    }
  }

  outcomeOf({ ca, outcome }) {
    const isHit = this.isCrlStale && ca?.check === 'crl' && outcome === GETS_IN;
    return isHit ? refused('crl-out-of-date') : outcome;
  }

  async setCrlStale(isStale) {
    const { published } = this.stack;
    (isStale ? published.outdateCrl : published.renewCrl)();
    await this.stack.forgetCrl();
    this.isCrlStale = isStale;
    if (isStale) {
      const { commonName: ca } = published.crlIssuer;
      this.truth.incidents.push({ kind: 'ca', ca, cause: 'crl-out-of-date' });
    }
  }

  /** An operator mends a fault when the alarm rings, or at last without it. */
  async awaitAlarm() {
    let alarm = { open: [], banner: '' };
    await waitUntil(async () => {
      const open = await readCommand(this.stack, 'incidents', '--open');
      alarm = { open, banner: await readBanner(this.stack) };
      if (!open.length || !alarm.banner) throw new Error('no alarm yet');
    }, PATIENCE_MS).catch(({ message }) =>
      this.progress(`Gave up: ${message}`),
    );
    this.alarms.push(alarm);
  }

  async setBrokerDown(isDown) {
    const { broker } = this.stack;
    if (isDown) await this.awaitRows();
    await (isDown ? broker.stop() : broker.start());
    this.isBrokerDown = isDown;
  }

  /** With no confirms, only a row shows that a message is past the listener's socket. */
  async awaitRows() {
    const count = this.truth.attempts.flatMap(
      ({ answer }) => answer.events,
    ).length;
    await waitUntil(async () => {
      const rows = await readCommand(this.stack, 'search');
      if (rows.length < count) throw new Error('rows are missing');
    }, PATIENCE_MS).catch(({ message }) =>
      this.progress(`Gave up: ${message}`),
    );
  }
}
