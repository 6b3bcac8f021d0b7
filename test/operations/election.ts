import { readFileSync } from 'node:fs';
import { toRealmName } from '../../core/events/election-event.ts';
import { useOpenssl, useServer } from '../diagnosis/certificates/openssl.ts';
import { toPem } from '../diagnosis/certificates/pki.ts';
import {
  createAuthorities,
  daysFromNow,
  toDigits,
} from '../rehearsal/authorities.ts';
import { toRealm } from '../rehearsal/realm.ts';
import { scratchDirectory } from '../support/cli.ts';

/** The rehearsal's CAs and realm, with nothing wrong before each test. Call it outside a test. */
export function useElection() {
  const [directory, crl, ocsp] = [scratchDirectory(), useServer(), useServer()];
  const openssl = useOpenssl(directory);
  const election = {
    directory,
    crl,
    ocsp,
    openssl,
    trust: (...cas) =>
      (election.bundle = directory.write('bundle.pem', toPem(...cas))),
    /** Returns its next update. */
    publishCrl({ hours = 720, by = election.cas.citizens } = {}) {
      const to = daysFromNow(hours / 24);
      const bytes = readFileSync(
        openssl.crl(by, { from: toDigits(daysFromNow(-9)), to: toDigits(to) }),
      );
      crl.answer = () => bytes;
      return to.setMilliseconds(0);
    },
    toRealm: (board) => ({
      ...toRealm({
        cas: election.cas,
        voters: [],
        published: { crlUrl: crl.url, ocspUrl: ocsp.url },
      }),
      realm: toRealmName(board),
    }),
  };
  beforeEach(async () => {
    const { root, citizens, staff, company } = await createAuthorities();
    election.cas = { root, citizens, staff, company };
    election.trust(root, citizens, staff, company);
    election.publishCrl();
    ocsp.answer = openssl.responder(staff);
  });
  return election;
}
