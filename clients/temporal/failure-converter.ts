import { DefaultFailureConverter } from '@temporalio/common';

/** Moves a failure's message and stack into a payload, which the codec encrypts. */
export const failureConverter = new DefaultFailureConverter({
  encodeCommonAttributes: true,
});
