import { isMessageKey, type Words } from './words.ts';

/**
 * The title and the next step of the cause, or else of the outcome: a verdict, a
 * login or a failure without a verdict. One from a later release is shown by its code.
 */
export function describeOutcome(
  words: Words,
  outcome: string,
  cause?: string | null,
): { title: string; next: string } {
  const say = (part: string) => {
    const keys = [`cause.${cause}.${part}`, `verdict.${outcome}.${part}`];
    const key = keys.find(isMessageKey);
    return key && words.say(key);
  };
  return {
    title: say('title') ?? cause ?? outcome,
    next: say('next') ?? words.say('verdict.other.next'),
  };
}

/** What else fits a verdict that is only likely, and what would make it certain. */
export function whatWouldSettle(words: Words, verdict: string): string | null {
  const key = `verdict.${verdict}.alternative`;
  if (!isMessageKey(key)) return null;
  return words.say('attempt.settle', { alternative: words.say(key) });
}
