import { childAt, childrenOf, SEQUENCE, toDottedOid } from './encoding/der.ts';
import type { Element } from './encoding/der.ts';

const BIT_STRING = 0x03;

/** A certificate, a CRL or an OCSP answer. */
export interface Signed {
  signature: {
    algorithm: string;
    parameters: ArrayBuffer | undefined;
    signedBytes: Buffer;
    /** Empty when it is not a whole number of bytes: no key verifies that. */
    value: Buffer;
  };
}

/** All three start with what was signed, the algorithm, and the signature. */
export function readSignature(envelope: Element): Signed['signature'] {
  const [signed, algorithm, value] = childrenOf(envelope);
  // The libraries are lax about these tags, and no signature covers them.
  if (
    envelope.tag !== SEQUENCE ||
    !signed ||
    algorithm?.tag !== SEQUENCE ||
    value?.tag !== BIT_STRING
  ) {
    throw new RangeError('the signature is malformed');
  }
  const [, parameters] = childrenOf(algorithm);
  const unusedBits = value.content[0];
  return {
    algorithm: toDottedOid(childAt(algorithm, 0)),
    parameters: parameters && Uint8Array.from(parameters.bytes).buffer,
    signedBytes: signed.bytes,
    value: unusedBits === 0 ? value.content.subarray(1) : Buffer.alloc(0),
  };
}
