import type { Delivery, Packed } from '../core/events/delivery.ts';
import type { Dependencies } from './dependencies.ts';
import type { RejectedEvent } from './format.ts';
import { unpack } from './packing.ts';

/** Parks the rejected ones of a group's deliveries. */
export async function deadLetter(
  { park }: Dependencies,
  rejected: RejectedEvent[],
  group: Packed<Delivery>,
): Promise<void> {
  const deliveries = await unpack(group);
  await park(
    rejected.map(({ index, ...rejection }) => ({
      delivery: deliveries[index] as Delivery,
      rejection,
    })),
  );
}
