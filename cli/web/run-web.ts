import { DataDirectory } from '../../dev/data-directory.ts';
import { startHelpDesk, type HelpDesk } from '../../web/server.ts';
import { readSiteSettings, readSourceSettings } from '../../web/settings.ts';
import { readSettings, type Env } from '../../settings/reader.ts';
import { whenAborted } from '../../core/concurrency/waiting.ts';
import { checkTimeZone } from '../../web/views/format.ts';
import { checkKeepsData } from '../data-dir.ts';
import { printLine, printNote, printWarning } from '../output.ts';
import { loadEnv, loadSettings, type SourceOptions } from '../source.ts';

export interface WebOptions extends SourceOptions {
  host?: string;
  port?: number;
}

function readSite(env: Env, directory: DataDirectory) {
  const indexDirectory = directory.at('help-desk');
  return readSettings(env, (read) => readSiteSettings(read, indexDirectory));
}

const report = (line: string) => printNote(`error: ${line}`);

export async function runWeb(
  options: WebOptions,
  signal: AbortSignal,
): Promise<void> {
  checkTimeZone();
  const env = { ...(await loadEnv(options.settings)) };
  env.ELECTORAL_LOG_WEB_HOST = options.host ?? env.ELECTORAL_LOG_WEB_HOST;
  env.ELECTORAL_LOG_WEB_PORT =
    options.port?.toString() ?? env.ELECTORAL_LOG_WEB_PORT;
  const site = readSite(env, new DataDirectory(options.dataDir));
  checkKeepsData(
    site.indexDirectory,
    'the index',
    'set ELECTORAL_LOG_WEB_INDEX_DIR to a folder that lasts, since it also takes the access record',
  );
  const sources = await loadSettings(options, readSourceSettings);
  const helpDesk = await startHelpDesk({ ...site, ...sources }, report);
  if (!sources.ledger) {
    printWarning(
      `no dev is running on ${options.dataDir}, and IMMUDB_SERVER_URL is not set: the site shows no logins`,
    );
  }
  await printLine(`Help desk: ${helpDesk.url}`);
  await whenAborted(signal);
  helpDesk.close();
}

/** The site of `dev`: on loopback, and on its usual port if that is free. */
export async function startDevHelpDesk(
  env: Env,
  directory: DataDirectory,
): Promise<HelpDesk> {
  const settings = {
    ...readSite(env, directory),
    ...readSettings(env, readSourceSettings),
  };
  return startHelpDesk(settings, report).catch(() =>
    startHelpDesk({ ...settings, port: 0 }, report),
  );
}
