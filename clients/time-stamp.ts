// Asks for an RFC 3161 time stamp. Whether its authority is to be trusted is the
// auditor's question, who checks the signature against that authority's root.

import { hash, randomBytes } from 'node:crypto';
import * as asn1 from 'asn1js';
import { MEBIBYTE } from '../core/input/files.ts';
import { download } from '../diagnosis/certificates/download.ts';
import {
  childAt,
  childrenOf,
  INTEGER,
  readElement,
  toUnsigned,
  tryParse,
} from '../diagnosis/certificates/encoding/der.ts';

const SHA_256 = '2.16.840.1.101.3.4.2.1';
const GRANTED = [0n, 1n];
/** From the reply to its token, signed data, content and TSTInfo. */
const TO_INFO = [1, 1, 0, 2, 1, 0];

const sequence = (...value: asn1.AsnType[]) => new asn1.Sequence({ value });

function answers(reply: Buffer, digest: Buffer, nonce: bigint): boolean {
  const top = readElement(reply);
  if (!GRANTED.includes(toUnsigned(childAt(childAt(top, 0), 0).content)))
    return false;
  const info = readElement(TO_INFO.reduce(childAt, top).content);
  const afterTime = [...childrenOf(info)].slice(5);
  const echoed = afterTime.find(({ tag }) => tag === INTEGER);
  return (
    childAt(childAt(info, 2), 1).content.equals(digest) &&
    echoed !== undefined &&
    toUnsigned(echoed.content) === nonce
  );
}

/** The reply, as `openssl ts -verify` reads it. Only the hash of `data` is sent. */
export async function requestTimeStamp(
  url: string,
  data: Buffer,
): Promise<Buffer> {
  const digest = hash('sha256', data, 'buffer');
  const nonce = toUnsigned(randomBytes(8));
  const algorithm = new asn1.ObjectIdentifier({ value: SHA_256 });
  const query = sequence(
    new asn1.Integer({ value: 1 }),
    sequence(
      sequence(algorithm, new asn1.Null()),
      new asn1.OctetString({ valueHex: digest }),
    ),
    asn1.Integer.fromBigInt(nonce),
    // With its certificate, which may be hard to find years later.
    new asn1.Boolean({ value: true }),
  );
  const reply = await download(
    url,
    { maxBytes: MEBIBYTE },
    {
      method: 'POST',
      headers: { 'content-type': 'application/timestamp-query' },
      body: query.toBER(),
    },
  );
  if (tryParse(() => answers(reply, digest, nonce))) return reply;
  throw new Error('the authority refused, or did not answer this request');
}
