import { codeOf } from '../core/input/errors.ts';

const TIMEOUT_MS = 10_000;

/** The address may be a secret too. Neither ever enters a history. */
interface WebhookSettings {
  url: string;
  token?: string;
}

export interface IncidentMessage {
  id: string;
  event: 'opened' | 'ended' | 'withdrawn' | 'warning' | 'cleared';
  /** For people, as plain text. */
  text: string;
  /** What `incidents --json` prints, or the warning. */
  incident: { board: string; id: string };
}

export interface WebhookActivities {
  postToWebhook(this: void, message: IncidentMessage): Promise<void>;
}

/** Slack reads these three as links and mentions, even with `mrkdwn` off. */
function escapeForSlack(text: string): string {
  return text
    .replace(/&/g, '&amp;')
    .replace(/</g, '&lt;')
    .replace(/>/g, '&gt;');
}

/** The activity. Its errors quote neither the address nor the message. */
export async function postToWebhook(
  settings: WebhookSettings | undefined,
  message: IncidentMessage,
): Promise<void> {
  if (!settings)
    throw new Error('this worker has no ELECTORAL_LOG_WEBHOOK_URL');
  const { url, token } = settings;
  const text = escapeForSlack(message.text);
  const response = await fetch(url, {
    method: 'POST',
    headers: {
      'content-type': 'application/json',
      'idempotency-key': message.id,
      ...(token && { authorization: `Bearer ${token}` }),
    },
    body: JSON.stringify({ ...message, text, mrkdwn: false }),
    redirect: 'manual',
    signal: AbortSignal.timeout(TIMEOUT_MS),
  }).catch((error: Error) => {
    const code = codeOf(error.cause);
    throw new Error(typeof code === 'string' ? code : 'no answer');
  });
  await response.body?.cancel();
  if (!response.ok) throw new Error(`status ${response.status}`);
}
