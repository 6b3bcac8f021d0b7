import { attest } from './attest.ts';
import { correlate } from './correlate.ts';
import { deadLetter } from './dead-letter.ts';
import type { Dependencies } from './dependencies.ts';
import { format } from './format.ts';
import { asRetryable } from './retrying.ts';
import { makeStoreCauses, type CauseObserver } from './store-causes.ts';
import { storeVerdicts } from './store-verdicts.ts';
import { write } from './write.ts';

export function makeActivities(
  dependencies: Dependencies & { observer: CauseObserver },
) {
  const { observer } = dependencies;
  return {
    format,
    attest: asRetryable(observer, attest.bind(null, dependencies)),
    correlate: asRetryable(observer, correlate.bind(null, dependencies)),
    write: asRetryable(observer, write.bind(null, dependencies)),
    deadLetter: asRetryable(observer, deadLetter.bind(null, dependencies)),
    storeCauses: asRetryable(observer, makeStoreCauses(dependencies)),
    storeVerdicts: asRetryable(
      observer,
      storeVerdicts.bind(null, dependencies),
    ),
  };
}

export type Activities = ReturnType<typeof makeActivities>;
