import type { SettingsReader } from './reader.ts';

const WEBHOOK_URL = 'ELECTORAL_LOG_WEBHOOK_URL';
const WEBHOOK_TOKEN = 'ELECTORAL_LOG_WEBHOOK_TOKEN';

export interface AlarmSettings {
  /** Without one, the service's index ends with the process. */
  indexDirectory?: string;
  webhook?: { url: string; token?: string };
}

export function readIndexDirectory(read: SettingsReader): string | undefined {
  return read.optional('ELECTORAL_LOG_WEB_INDEX_DIR');
}

function readWebhook(read: SettingsReader): AlarmSettings['webhook'] {
  const url = read.optional(WEBHOOK_URL);
  const token = read.optional(WEBHOOK_TOKEN);
  if (token !== undefined && !/^[!-~]+$/.test(token)) {
    read.problem(`${WEBHOOK_TOKEN} must be ASCII, without spaces`);
  }
  if (url === undefined) {
    if (token) read.problem(`${WEBHOOK_TOKEN} needs ${WEBHOOK_URL}`);
    return undefined;
  }
  read.checkUrl(WEBHOOK_URL, url, ['https', 'http']);
  const parts = URL.canParse(url) ? new URL(url) : undefined;
  if (parts?.username || parts?.password) {
    read.problem(`${WEBHOOK_URL} cannot hold a password: set ${WEBHOOK_TOKEN}`);
  }
  return { url, token };
}

/** Nothing, if this worker is not to look for incidents. */
export function readAlarmSettings(
  read: SettingsReader,
): AlarmSettings | undefined {
  const webhook = readWebhook(read);
  if (read.choice('ELECTORAL_LOG_INCIDENTS', ['on', 'off']) === 'on') {
    return { indexDirectory: readIndexDirectory(read), webhook };
  }
  if (webhook) read.problem(`${WEBHOOK_URL} needs ELECTORAL_LOG_INCIDENTS=on`);
  return undefined;
}
