import type { ElectionEvent } from './election-event.ts';

/** A queue message on its way through Temporal. */
export interface Delivery {
  id: string;
  /** When it first arrived, in Unix milliseconds: at the broker if that stamped it, else at the bridge. */
  receivedAt: number;
  /** It waited in the queue, so it may be much older than `receivedAt`. */
  delayed?: true;
  /** The message as it arrived, so that a dead letter keeps its bytes. */
  content: string;
}

/**
 * A list, compressed if it is long. A workflow only hands it on, and so need
 * not parse or hold it.
 */
export type Packed<T> = T[] | { length: number; gzip: string };

/** An election event, with the board name that readers derive for it. */
export interface BoardAddress extends ElectionEvent {
  board: string;
}

/** The argument of the `recordEvents` workflow. */
export interface DeliveryGroup extends BoardAddress {
  deliveries: Packed<Delivery>;
  /** The id of the event whose row must come first, if it is still under way. */
  after?: string;
}
