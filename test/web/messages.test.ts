import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { CAUSES } from '../../core/events/causes.ts';
import { VERDICTS } from '../../core/events/verdicts.ts';
import english from '../../core/words/en.json' with { type: 'json' };
import { ENGLISH, LANGUAGES } from '../../web/languages.ts';
import { Words } from '../../core/words/words.ts';
import { siteServer } from './serve.ts';

const formsOf = (message) =>
  typeof message === 'string' ? [message] : Object.values(message);
const placeholdersOf = (text) => [...new Set(text.match(/\{\w*\}/g))].sort();
const read = (directory, language) =>
  JSON.parse(
    readFileSync(
      join(import.meta.dirname, '../..', directory, `${language}.json`),
      'utf8',
    ),
  );

describe.each([...LANGUAGES.values()].map(({ language }) => language))(
  'the language %s',
  (language) => {
    const messages = read('core/words', language);

    it('has every key, and no other', () => {
      expect(Object.keys(messages).sort()).toEqual(Object.keys(english).sort());
    });

    it('has a text with the same placeholders in every plural form', () => {
      const wrong = Object.entries(english).filter(([key, original]) => {
        const message = messages[key];
        const wanted = placeholdersOf(formsOf(original)[0]).join();
        const hasForms =
          typeof original === 'string'
            ? typeof message === 'string'
            : message.other;
        return (
          !hasForms ||
          formsOf(message).some(
            (text) => !text.trim() || placeholdersOf(text).join() !== wanted,
          )
        );
      });
      expect(wrong.map(([key]) => key)).toEqual([]);
    });

    it('is in the build', () => {
      expect(read('dist/core/words', language)).toEqual(messages);
    });
  },
);

it('has the texts of every verdict and cause', () => {
  const keys = (kind, names, parts) =>
    Object.keys(names).flatMap((name) =>
      parts.map((part) => `${kind}.${name}.${part}`),
    );
  expect(Object.keys(english)).toEqual(
    expect.arrayContaining([
      ...keys('verdict', VERDICTS, ['title', 'next', 'alternative']),
      ...keys('cause', CAUSES, ['title', 'next']),
    ]),
  );
});

describe('a message', () => {
  it("takes its language's plural forms and digits, and English where it has no text", () => {
    const polish = new Words('pl', {
      'language.locale': 'pl',
      'count.voters': {
        one: '{count} a',
        few: '{count} b',
        other: '{count} c',
      },
    });
    expect(
      [1, 22, 12345].map((count) => polish.say('count.voters', { count })),
    ).toEqual(['1 a', '22 b', '12\u00a0345 c']);
    expect(polish.say('section.log')).toBe('Log');
  });

  it('takes a value as it is', () => {
    expect(ENGLISH.say('boards.board', { board: '{board} $&' })).toBe(
      'Board {board} $&',
    );
  });
});

describe('the choice of language', () => {
  const serve = siteServer();
  it.each([
    ['', undefined, 'en'],
    ['es-MX,en;q=0.9', undefined, 'es'],
    ['xx, en;q=0.5, ES;q=0.8', undefined, 'es'],
    ['es;q=0, *', undefined, 'en'],
    ['es', 'a=b; electoral_log_language=en', 'en'],
    ['es', 'electoral_log_language=constructor', 'es'],
  ])(
    'turns %s and the cookie %s into %s',
    async (accepted, cookie, language) => {
      const headers = { 'accept-language': accepted, cookie: cookie ?? '' };
      const page = await fetch(await serve(), { headers });
      expect(await page.text()).toContain(`<html lang="${language}">`);
    },
  );
});
