// The part of this folder that the package's index.ts exports.
export { BundleSource } from './bundle-source.ts';
export { classifyCertificate, classifyHeader } from './classify.ts';
export { diagnose } from './diagnose.ts';
export { checkIssuer } from './issuer-check.ts';
export { parseBundle } from './read-certificates.ts';
export { toReadableName } from './readable-name.ts';
export { diffTruststores } from './truststore-diff.ts';

export type { BundleSourceOptions } from './bundle-source.ts';
export type { Bundle, Certificate } from './certificate.ts';
export type { ChainLink } from './chain/links.ts';
export type { Cause, Check } from './checks/check.ts';
export type { Classification } from './classify.ts';
export type { DiagnoseOptions, Diagnosis } from './diagnose.ts';
export type { IssuerCheck } from './issuer-check.ts';
export type { CertificateInput } from './read-certificates.ts';
export type {
  TruststoreDiff,
  TruststoreDiffOptions,
} from './truststore-diff.ts';
