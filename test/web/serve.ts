import { withTimings } from '../../core/concurrency/timings.ts';
import { startHelpDesk } from '../../web/server.ts';
import { readSiteSettings, readSourceSettings } from '../../web/settings.ts';
import { readSettings } from '../../settings/reader.ts';
import { temporaryDirectory } from '../support/directories.ts';
import { TEST_TIMINGS } from '../support/timings.ts';

/** Returns `serve(env, report)`. Its sites end with the test file, and without `report` must have no fault. */
export function siteServer() {
  const sites = [];
  const faults = [];
  afterEach(() => expect(faults.splice(0)).toEqual([]));
  afterAll(() => sites.forEach((close) => close()));

  return async (env = {}, report = (line) => faults.push(line)) => {
    const directory = temporaryDirectory();
    const settings = readSettings(
      { ELECTORAL_LOG_WEB_PORT: '0', ...env },
      (read) => ({
        ...readSiteSettings(read, directory.path),
        ...readSourceSettings(read),
      }),
    );
    const site = await withTimings(TEST_TIMINGS, () =>
      startHelpDesk(settings, report),
    );
    sites.push(site.close, directory.remove);
    return site.url;
  };
}

export function post(url, fields, options = {}) {
  const body = new URLSearchParams(fields);
  return fetch(url, { method: 'POST', body, ...options });
}

const unescape = (text) =>
  text.replace(/&#(\d+);/g, (_, code) => String.fromCharCode(code));
const toText = (markup) =>
  unescape(markup.replace(/<[^>]*>/g, ' ')).replace(/\s+/g, ' ');

/** A page's text, without its markup. */
export async function textOf(response) {
  return toText(await (await response).text());
}

/** Where the page's first link with this text leads. */
export async function linkOf(url, text) {
  const page = await (await fetch(url)).text();
  const links = [...page.matchAll(/<a\s[^>]*href="([^"]*)"[^>]*>(.*?)<\/a/gs)];
  const link = links.find(([, , label]) => toText(label).includes(text));
  return link && new URL(unescape(link[1]), url).href;
}
