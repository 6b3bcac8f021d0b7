import { readdirSync, readFileSync } from 'node:fs';
import { basename, join } from 'node:path';
import { languageDetector } from 'hono/language';
import { Words, type Messages } from '../core/words/words.ts';

const DIRECTORY = join(import.meta.dirname, '../core/words');
export const LANGUAGE_COOKIE = 'electoral_log_language';
export const ENGLISH = new Words('en', {});

function load(file: string): [string, Words] {
  const language = basename(file, '.json');
  const text = readFileSync(join(DIRECTORY, file), 'utf8');
  const messages = JSON.parse(text.replace(/^\ufeff/, '')) as Messages;
  return [language.toLowerCase(), new Words(language, messages)];
}

/** Each JSON file in the folder is a language, named by its tag. */
export const LANGUAGES = new Map(
  readdirSync(DIRECTORY)
    .filter((file) => file.endsWith('.json'))
    .sort()
    .map(load),
);

/** Finds the language that was chosen on the site, or else the browser's. */
export const detectLanguage = languageDetector({
  supportedLanguages: [...LANGUAGES.keys()],
  fallbackLanguage: 'en',
  order: ['cookie', 'header'],
  lookupCookie: LANGUAGE_COOKIE,
  caches: false,
});
