// The catalogue of words. Each text stands once in en.json, and the commands, the
// site, the report and the webhook all take it from there.

import english from './en.json' with { type: 'json' };

export type MessageKey = keyof typeof english;
/** A text, or one for each of the language's plural forms, chosen by `{count}`. */
type Message = string | Partial<Record<Intl.LDMLPluralRule, string>>;
export type Messages = Partial<Record<MessageKey, Message>>;
export type Values = Record<string, string | number>;

const TIME_STYLES = {
  full: { dateStyle: 'medium', timeStyle: 'medium' },
  clock: { timeStyle: 'medium' },
  minute: {
    day: 'numeric',
    month: 'short',
    hour: '2-digit',
    minute: '2-digit',
  },
  day: { dateStyle: 'medium' },
} satisfies Record<string, Intl.DateTimeFormatOptions>;

type TimeStyle = keyof typeof TIME_STYLES;

export function isMessageKey(key: string): key is MessageKey {
  return Object.hasOwn(english, key);
}

/** The texts, numbers and times of one language. All are plain text, never markup. */
export class Words {
  private readonly messages: Record<MessageKey, Message>;
  private readonly locale: string;
  // Made on first use: Intl is slow to load, and most commands need none of it.
  private plurals?: Intl.PluralRules;
  private readonly times = new Map<TimeStyle, Intl.DateTimeFormat>();

  /** A text that `messages` lacks is shown in English. */
  constructor(
    readonly language: string,
    messages: Messages,
  ) {
    this.messages = { ...english, ...messages };
    this.locale = this.say('language.locale');
  }

  say(key: MessageKey, values: Values = {}): string {
    const message = this.messages[key];
    const text =
      typeof message === 'string'
        ? message
        : (message[this.pluralOf(Number(values.count))] ?? message.other);
    return (text ?? key).replace(/\{(\w+)\}/g, (whole, name: string) => {
      const value = values[name] ?? whole;
      return typeof value === 'number' ? this.number(value) : value;
    });
  }

  number(count: number): string {
    return count.toLocaleString(this.locale);
  }

  time(time: number | string | Date, style: TimeStyle = 'full'): string {
    const date = new Date(time);
    if (Number.isNaN(date.getTime())) return this.say('site.unknownTime');
    const format =
      this.times.get(style) ??
      new Intl.DateTimeFormat(this.locale, TIME_STYLES[style]);
    this.times.set(style, format);
    return format.format(date);
  }

  /** The same words, with each time as the hour in which it falls. */
  toTheHour(): Words {
    const coarse = new Words(this.language, this.messages);
    coarse.time = (time) =>
      this.time(new Date(time).setMinutes(0, 0, 0), 'minute');
    return coarse;
  }

  list(items: string[]): string {
    return new Intl.ListFormat(this.locale).format(items);
  }

  private pluralOf(count: number): Intl.LDMLPluralRule {
    return (this.plurals ??= new Intl.PluralRules(this.locale)).select(count);
  }
}

class UtcWords extends Words {
  /** Such as `2026-06-15 09:14 UTC`, whatever the style. */
  override time(time: number | string | Date): string {
    const iso = new Date(time).toJSON() as string | null;
    if (!iso) return this.say('site.unknownTime');
    return `${iso.slice(0, 16).replace('T', ' ')} UTC`;
  }
}

/** For the commands, the webhook and the report, which are read in any time zone. */
export const ENGLISH_UTC: Words = new UtcWords('en', {});

/** For an English noun whose plural ends in s, where no page shows it. */
export function countOf(count: number, noun: string): string {
  return `${ENGLISH_UTC.number(count)} ${noun}${count === 1 ? '' : 's'}`;
}
