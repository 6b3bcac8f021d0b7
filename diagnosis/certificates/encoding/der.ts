// The JDK prints and signs over a certificate's original bytes, which the ASN.1
// libraries re-encode. This reader only finds where those bytes are.

export interface Element {
  tag: number;
  /** Tag, length and content, as they stand in the input. */
  bytes: Buffer;
  content: Buffer;
}

export const INTEGER = 0x02;
export const OBJECT_IDENTIFIER = 0x06;
export const SEQUENCE = 0x30;
export const CONTEXT_0 = 0xa0;

const INDEFINITE_LENGTH = 0x80;
const MAX_INDEFINITE_DEPTH = 16;
// The JDK's limit. Decoding one arc takes quadratic time.
const MAX_OID_BYTES = 4096;

/** Undefined if `read` throws, as every parser of DER does on malformed bytes. */
export function tryParse<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

/** Reads the element at the start of `input`. Throws when it is malformed. */
export function readElement(input: Buffer, depth = 0): Element {
  const tag = input.readUInt8(0);
  const lengthByte = input.readUInt8(1);
  if (lengthByte === INDEFINITE_LENGTH) return readIndefinite(input, depth);

  const extraBytes = lengthByte > 0x80 ? lengthByte - 0x80 : 0;
  const start = 2 + extraBytes;
  const end =
    start + (extraBytes ? input.readUIntBE(2, extraBytes) : lengthByte);
  if (end > input.length) throw new RangeError('an element is cut short');
  return {
    tag,
    bytes: input.subarray(0, end),
    content: input.subarray(start, end),
  };
}

// BER, which some tools write around the certificates of a PKCS#7 file.
function readIndefinite(input: Buffer, depth: number): Element {
  if (depth >= MAX_INDEFINITE_DEPTH) throw new RangeError('nested too deeply');
  let end = 2;
  while (input.readUInt16BE(end) !== 0) {
    end += readElement(input.subarray(end), depth + 1).bytes.length;
  }
  return {
    tag: input.readUInt8(0),
    bytes: input.subarray(0, end + 2),
    content: input.subarray(2, end),
  };
}

export function* childrenOf({
  content,
}: Element): Generator<Element, undefined> {
  for (let at = 0; at < content.length;) {
    const child = readElement(content.subarray(at));
    at += child.bytes.length;
    yield child;
  }
}

export function childAt(parent: Element, position: number): Element {
  let index = 0;
  for (const child of childrenOf(parent)) {
    if (index++ === position) return child;
  }
  throw new RangeError('an element is missing');
}

export function requireTag(element: Element, tag: number): Element {
  if (element.tag !== tag) throw new RangeError('an element has another type');
  return element;
}

export function isTime({ tag }: Element): boolean {
  return tag === 0x17 || tag === 0x18;
}

export function toUnsigned(bytes: Buffer): bigint {
  return BigInt(`0x0${bytes.toString('hex')}`);
}

export function toSigned(bytes: Buffer): bigint {
  return BigInt.asIntN(bytes.length * 8, toUnsigned(bytes));
}

/** The dotted form of an object identifier, whose arcs may pass 64 bits. */
export function toDottedOid(oid: Element): string {
  const { content } = requireTag(oid, OBJECT_IDENTIFIER);
  if (content.length > MAX_OID_BYTES)
    throw new RangeError('an OID is too long');
  const arcs: bigint[] = [];
  let arc = 0n;
  for (const byte of content) {
    arc = (arc << 7n) | BigInt(byte & 0x7f);
    if (byte >= 0x80) continue;
    arcs.push(arc);
    arc = 0n;
  }
  const [head = 0n, ...rest] = arcs;
  const first = head < 80n ? head / 40n : 2n;
  return [first, head - first * 40n, ...rest].join('.');
}
