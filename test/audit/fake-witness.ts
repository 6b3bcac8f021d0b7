import { createHash } from 'node:crypto';
import { serveForFile } from '../support/receiver.ts';
import { generateKeyText, SigningKey } from '../../core/statements/keys.ts';

/** A witness's key, and its cosignatures, as c2sp.org/tlog-cosignature has them. */
export function fakeWitness(name) {
  const signer = SigningKey.parse(generateKeyText());
  const typed = Buffer.concat([Buffer.of(4), signer.publicKey.raw]);
  const hash = createHash('sha256').update(`${name}\n`).update(typed).digest();
  const id = hash.subarray(0, 4);
  return {
    key: `${name}+${id.toString('hex')}+${typed.toString('base64')}`,
    cosign({ text }) {
      const time = Buffer.from('0000000069a55200', 'hex');
      const signed = `cosignature/v1\ntime ${time.readBigUInt64BE()}\n${text}`;
      const signature = signer.sign(Buffer.from(signed));
      return { name, bytes: Buffer.concat([id, time, signature]) };
    },
  };
}

/** One that cosigns anything for the test file, unless it has a `refusal` or `isSilent`. */
export function startWitness(name) {
  const { key, cosign } = fakeWitness(name);
  const witness = serveForFile((body) => {
    witness.requests++;
    if (witness.isSilent) return undefined;
    const { bytes } = cosign({ text: `${body.split('\n\n')[1]}\n` });
    return witness.refusal ?? [200, `— ${name} ${bytes.toString('base64')}\n`];
  });
  beforeEach(() => {
    const setting = `${key} ${witness.url}`;
    Object.assign(witness, {
      setting,
      requests: 0,
      refusal: undefined,
      isSilent: false,
    });
  });
  return witness;
}
