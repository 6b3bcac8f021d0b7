import { stringify } from 'csv-stringify/sync';
import { toInertCell } from '../audit/exports/write.ts';

/** Each column of a list, with the way to read it from an item. */
export type Columns<T> = Record<
  string,
  (item: T) => string | number | string[] | null
>;

/** Line by line. No cell is a formula, and Excel needs the byte-order mark to read UTF-8. */
export function* toCsv<T>(
  columns: Columns<T>,
  items: Iterable<T>,
  onItem?: (item: T) => void,
) {
  yield stringify([Object.keys(columns)], { bom: true });
  for (const item of items) {
    onItem?.(item);
    const cells = Object.values(columns).map((read) => read(item) ?? '');
    yield stringify([cells.map(String).map(toInertCell)]);
  }
}
