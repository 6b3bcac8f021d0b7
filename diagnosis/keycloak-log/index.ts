export { readLogLines, startsWithHole, streamUnpacked } from './files.ts';
export { KeycloakLogReader } from './reader.ts';

export type {
  LoggedCertificate,
  LoggedFailure,
} from '../../core/events/logged-failure.ts';
export type { LogReaderOptions } from './reader.ts';
