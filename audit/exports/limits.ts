import { MEBIBYTE } from '../../core/input/files.ts';

/** One row of an export, or a whole proof. */
export const MAX_ROW_BYTES = 32 * MEBIBYTE;
/** Lines with text, such as a title, above a CSV's header. */
export const MAX_TITLE_LINES = 20;
export const MAX_ROW_ID = 999_999_999_999_999;
