// Witnesses' keys and signatures: https://c2sp.org/tlog-cosignature
import { InputError } from '../../core/input/errors.ts';
import { PublicKey } from '../../core/statements/keys.ts';
import { LOG_KEY_TYPE, toKeyId, type Note } from './note.ts';

const COSIGNATURE_V1 = 4;
const ML_DSA_44 = 6;
const VERIFIER_KEY = /^([^\s+]+)\+([\da-f]{8})\+([A-Za-z0-9+/]+={0,2})$/;
const TIME_START = 4;
const TIME_END = TIME_START + 8;

/** Someone else, who signs a checkpoint only if it extends the last one. */
export interface WitnessKey {
  name: string;
  id: Buffer;
  key: PublicKey;
}

export function looksLikeWitnessKey(text: string): boolean {
  return /^[^\s+]+\+[\da-f]{8}\+/.test(text.trim());
}

/**
 * Reads a verifier key, as a witness publishes it: `<name>+<id>+<base64>`.
 *
 * @throws InputError if it is not a witness's Ed25519 key.
 */
export function parseWitnessKey(
  text: string,
  label = "the witness's key",
): WitnessKey {
  const [, name, idHex, base64] = VERIFIER_KEY.exec(text.trim()) ?? [];
  const typed = Buffer.from(base64 ?? '', 'base64');
  const [type = LOG_KEY_TYPE] = typed;
  const isCut = type === COSIGNATURE_V1 && typed.length !== 1 + 32;
  if (name === undefined || type === LOG_KEY_TYPE || isCut) {
    throw new InputError(
      `${label} is not a verifier key for cosignatures, of the form <name>+<8 hex digits>+<base64 that starts with B>`,
    );
  }
  const id = toKeyId(name, typed);
  if (id.toString('hex') !== idHex) {
    throw new InputError(`${label} was mistyped: its id does not fit the rest`);
  }
  if (type !== COSIGNATURE_V1) {
    const kind = type === ML_DSA_44 ? 'ML-DSA-44' : type;
    throw new InputError(
      `${label} is of type ${kind}, which this release does not support: ask the witness for an Ed25519 key`,
    );
  }
  return { name, id, key: PublicKey.fromRaw(typed.subarray(1)) };
}

/** When the witness cosigned the note. Undefined if no signature claims so. */
export function findCosignature(
  { text, signatures }: Note,
  witness: WitnessKey,
): Date | 'invalid' | undefined {
  const claimed = signatures.filter(
    ({ name, bytes }) =>
      name === witness.name && witness.id.equals(bytes.subarray(0, TIME_START)),
  );
  for (const { bytes } of claimed) {
    if (bytes.length < TIME_END) continue;
    const seconds = bytes.readBigUInt64BE(TIME_START);
    const signed = Buffer.from(`cosignature/v1\ntime ${seconds}\n${text}`);
    if (witness.key.verify(signed, bytes.subarray(TIME_END))) {
      return new Date(Number(seconds) * 1000);
    }
  }
  return claimed.length > 0 ? 'invalid' : undefined;
}
