// Running workflows outlive a deploy: guard any change of their commands with
// `patched`, and keep the histories in test/histories/ replaying.
export { announceIncident } from './announce-incident.ts';
export { checkpointBoards } from './checkpoint-boards.ts';
export { closeElection } from './close-election.ts';
export { compareBoards } from './compare-boards.ts';
export { correlateFailures } from './correlate-failures.ts';
export { cosignCheckpoint } from './cosign-checkpoint.ts';
export { recordAttestation } from './record-attestation.ts';
export { recordCauses } from './record-causes.ts';
export { recordEvents } from './record-events.ts';
export { recordVerdicts } from './record-verdicts.ts';
export { watchAuthorities } from './watch-authorities.ts';
export { watchFeeders } from './watch-feeders.ts';
