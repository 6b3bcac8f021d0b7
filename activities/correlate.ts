import type { BoardAddress, Packed } from '../core/events/delivery.ts';
import type { Failure } from '../core/events/failure.ts';
import type { Dependencies } from './dependencies.ts';
import { unpack } from './packing.ts';

/** Hands failed logins to the board's correlator, and starts it if need be. */
export async function correlate(
  { signalCorrelator }: Dependencies,
  address: BoardAddress,
  failures: Packed<Failure>,
): Promise<void> {
  await signalCorrelator(address, await unpack(failures));
}
