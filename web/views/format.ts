import { InputError } from '../../core/input/errors.ts';
import { toReadableName } from '../../diagnosis/certificates/readable-name.ts';
import { NO_CERTIFICATE } from '../../core/events/body.ts';
import type { Words } from '../../core/words/words.ts';

export const TIME_ZONE = new Intl.DateTimeFormat().resolvedOptions().timeZone;

/** @throws InputError if TZ is no IANA zone. Node would not say so, and its date APIs would disagree. */
export function checkTimeZone(): void {
  if (!TIME_ZONE || TIME_ZONE === 'Etc/Unknown') {
    throw new InputError('TZ is not a time zone, such as Europe/Madrid');
  }
}

export function toCaLabel(words: Words, name: string): string {
  if (name === '') return words.say('ca.none');
  if (name === NO_CERTIFICATE) return words.say('ca.unreadable');
  return toReadableName(name);
}
