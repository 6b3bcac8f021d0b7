import * as fc from 'fast-check';
import {
  classifyCertificate,
  classifyHeader,
} from '../../../diagnosis/certificates/classify.ts';
import { attempts, certificates, headers, named, toDer } from './vectors.ts';

const voter = named(certificates, 'fnmt-citizen');
const other = named(certificates, 'plain-cn-only');
const escaped = encodeURIComponent(voter.pem);
const base64 = toDer(voter.pem).toString('base64');

describe('classifyCertificate', () => {
  it.each(certificates)('names $name as the JDK does', (vector) => {
    const { pem, subjectDn, issuerCn } = vector;
    const expected = { subjectDn, issuerCn, certType: issuerCn };
    expect(classifyCertificate(Buffer.from(pem))).toMatchObject(expected);
    expect(classifyCertificate(toDer(pem))).toMatchObject(expected);
    expect(classifyHeader(encodeURIComponent(pem)).sequentAccepts).toBe(true);
  });

  it('gives the details that Keycloak recorded', () => {
    const recorded = attempts.filter(
      ({ certificatePem, events }) =>
        certificatePem && events[0]?.details.voter_cert_subject_dn,
    );
    expect(recorded.length).toBeGreaterThan(15);
    for (const { certificatePem, events } of recorded) {
      expect(classifyCertificate(certificatePem)).toMatchObject({
        subjectDn: events[0].details.voter_cert_subject_dn,
        issuerCn: events[0].details.ca_cert_issuer_cn,
      });
    }
  });

  it('never throws, whichever bytes of a certificate are changed', () =>
    fc.assert(
      fc.property(
        fc.array(fc.tuple(fc.nat(), fc.nat(255)), { maxLength: 4 }),
        (changes) => {
          const der = toDer(voter.pem);
          for (const [at, byte] of changes) der[at % der.length] = byte;
          const { certType, problem } = classifyCertificate(der);
          expect(certType === null).toBe(problem !== undefined);
        },
      ),
      { seed: 1, numRuns: 500 },
    ));
});

describe('classifyHeader', () => {
  it.each(headers)('reads $name', (vector) => {
    const { value, subjectDn, issuerCn, sequentAccepts } = vector;
    expect(classifyHeader(value)).toMatchObject({
      subjectDn,
      issuerCn,
      sequentAccepts,
      certType: vector.certificate === null ? null : issuerCn,
    });
  });

  it('gives none for an absent header', () => {
    expect(classifyHeader(undefined)).toMatchObject({
      subjectDn: 'none',
      issuerCn: 'none',
      certType: null,
    });
  });

  const decoy = encodeURIComponent(other.pem);
  it.each([
    ['Envoy with only a chain', `Hash=1;Chain="${escaped}${decoy}"`],
    ['Envoy with the chain first', `Chain="${decoy}";Cert="${escaped}"`],
    ['Envoy without quotes', `By=spiffe://a/b;Cert=${escaped};DNS=a.test`],
    ['Envoy after two hops', `Cert="${escaped}",By=x;Cert="${decoy}"`],
    [
      'Envoy with a certificate inside the subject',
      `Subject="CN=\\";Cert=${decoy}";Cert="${escaped}"`,
    ],
    [
      'an RFC 9440 list',
      `:${base64}:, :${toDer(other.pem).toString('base64')}:`,
    ],
    ['an escaped Traefik list', encodeURIComponent(`${base64},${base64}`)],
    ['PEM with tabs for line ends', voter.pem.replaceAll('\n', '\t')],
    ['PEM without line ends', voter.pem.replaceAll('\n', '')],
    ['a value escaped twice', encodeURIComponent(escaped)],
    ['a value in quotes', `"${escaped}"`],
    ['a bad escape after the certificate', `${escaped}%`],
  ])('reads %s, which Sequent does not', (_name, value) => {
    expect(classifyHeader(value)).toMatchObject({
      subjectDn: voter.subjectDn,
      sequentAccepts: false,
    });
  });

  it.each([
    ['CRLF', escaped.replaceAll('%0A', '%0D%0A')],
    ['no last line end', escaped.slice(0, -3)],
    ['a damaged second certificate', escaped + decoy.slice(0, 200)],
  ])('reads escaped PEM with %s, as Sequent does', (_name, value) => {
    expect(classifyHeader(value)).toMatchObject({
      subjectDn: voter.subjectDn,
      sequentAccepts: true,
    });
  });

  it('refuses a value past the size limit', () => {
    expect(classifyHeader(escaped.padEnd(2 ** 20 + 1)).problem).toBe(
      'it is larger than the limit of 1 MiB',
    );
  });

  it('finds no certificate in any mix of the forms’ punctuation', async () => {
    const unit = fc.constantFrom(
      ...['-----BEGIN ', '-----END ', 'CERTIFICATE-----', 'Cert=', 'MII'],
      ...['%0A', ...'%"\\;,:=+ \n'],
    );
    await fc.assert(
      fc.property(fc.string({ unit, maxLength: 30 }), (value) => {
        expect(classifyHeader(value).subjectDn).toBe('none');
      }),
      { seed: 1, numRuns: 1000 },
    );
  });
});
