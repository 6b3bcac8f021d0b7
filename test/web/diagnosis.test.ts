import { diagnose } from '../../diagnosis/certificates/diagnose.ts';
import { ENGLISH } from '../../web/languages.ts';
import { diagnosisCards } from '../../web/views/diagnosis.ts';
import { NOW } from '../diagnosis/certificates/pki.ts';
import { stock } from '../diagnosis/certificates/vectors.ts';

describe('the diagnosis page', () => {
  it('does not clear a certificate whose revocation it has not checked', async () => {
    const diagnosis = await diagnose({
      certificate: stock('revoked.pem'),
      bundle: stock('bundle.pem'),
      at: NOW,
    });
    expect(JSON.stringify(diagnosisCards(ENGLISH, diagnosis))).toMatch(
      /notice warn.*unless it was revoked.*Revocation was not checked/,
    );
  });
});
