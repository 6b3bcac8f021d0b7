// Borsh, as strictly as Rust reads it: a row that passes here must not break
// Sequent's portal. The `borsh` package accepts trailing bytes and bad UTF-8,
// and overflows its stack on long text.
import { isUtf8 } from 'node:buffer';

export class DecodeError extends Error {
  override name = 'DecodeError';
}

export class BorshReader {
  offset = 0;

  constructor(private readonly buffer: Buffer) {}

  /** Returns where the next `size` bytes are. */
  private take(size: number): number {
    if (size > this.buffer.length - this.offset) {
      throw new DecodeError('the message ends too early');
    }
    return (this.offset += size) - size;
  }

  bytes(length: number): Buffer {
    return this.buffer.subarray(this.take(length), this.offset);
  }

  /** Returns what has been read since `start`. */
  bytesSince(start: number): Buffer {
    return this.buffer.subarray(start, this.offset);
  }

  u8(): number {
    return this.buffer.readUInt8(this.take(1));
  }

  u32(): number {
    return this.buffer.readUInt32LE(this.take(4));
  }

  u64(): number {
    return Number(this.buffer.readBigUInt64LE(this.take(8)));
  }

  string(): string {
    const start = this.take(this.u32());
    const text = this.buffer.toString('utf8', start, this.offset);
    // Node decodes bad UTF-8 to U+FFFD, so only text with one needs the full check.
    if (
      text.includes('\uFFFD') &&
      !isUtf8(this.buffer.subarray(start, this.offset))
    ) {
      throw new DecodeError('a text is not UTF-8');
    }
    return text;
  }

  oneOf<T>(choices: readonly T[]): T {
    const tag = this.u8();
    const choice = choices[tag];
    if (choice === undefined) throw new DecodeError(`unknown tag ${tag}`);
    return choice;
  }

  option<T>(read: () => T): T | null {
    return this.oneOf([false, true]) ? read() : null;
  }

  list<T>(read: () => T): T[] {
    const items: T[] = [];
    for (let left = this.u32(); left > 0; left--) items.push(read());
    return items;
  }

  end(): void {
    if (this.offset < this.buffer.length) {
      throw new DecodeError('bytes follow the end of the message');
    }
  }
}

export class BorshWriter {
  private buffer = Buffer.allocUnsafe(768);
  private length = 0;

  /** Returns where the next `size` bytes go. */
  private claim(size: number): number {
    if (this.length + size > this.buffer.length) {
      this.buffer = Buffer.concat([this.buffer], 2 * (this.length + size));
    }
    return (this.length += size) - size;
  }

  bytes(bytes: Uint8Array): this {
    const offset = this.claim(bytes.length);
    this.buffer.set(bytes, offset);
    return this;
  }

  u8(value: number): this {
    const offset = this.claim(1);
    this.buffer.writeUInt8(value, offset);
    return this;
  }

  u32(value: number): this {
    const offset = this.claim(4);
    this.buffer.writeUInt32LE(value, offset);
    return this;
  }

  u64(value: number): this {
    const offset = this.claim(8);
    this.buffer.writeBigUInt64LE(BigInt(value), offset);
    return this;
  }

  string(text: string): this {
    const size = Buffer.byteLength(text);
    const offset = this.claim(4 + size);
    this.buffer.write(text, this.buffer.writeUInt32LE(size, offset));
    return this;
  }

  optionalString(text: string | null): this {
    return text === null ? this.u8(0) : this.u8(1).string(text);
  }

  list<T>(items: readonly T[], write: (item: T) => void): this {
    this.u32(items.length);
    for (const item of items) write(item);
    return this;
  }

  /** Starts again in the same memory, which overwrites what `finish` returned. */
  clear(): this {
    this.length = 0;
    return this;
  }

  finish(): Buffer {
    return this.buffer.subarray(0, this.length);
  }
}
