import { MEBIBYTE } from '../../core/input/files.ts';

/** A header value, or a file with a voter's certificate and its chain. */
export const MAX_CERTIFICATE_INPUT_BYTES = MEBIBYTE;
export const MAX_BUNDLE_BYTES = 4 * MEBIBYTE;
export const MAX_CERTIFICATE_BYTES = 64 * 1024;
export const MAX_CERTIFICATES = 1000;
export const MAX_CRL_BYTES = 128 * MEBIBYTE;
export const MAX_CRLS = 100;
export const MAX_OCSP_BYTES = MEBIBYTE;
export const MAX_KEY_STORE_ITERATIONS = 1_000_000;
