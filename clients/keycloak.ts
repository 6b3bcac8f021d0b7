import { z } from 'zod';
import { readStoredEvents } from '../audit/completeness/stored-events.ts';
import { isBoardOfRealm } from '../core/events/election-event.ts';
import type { KeycloakEvent } from '../core/events/keycloak-event.ts';
import { codeOf, messageOf } from '../core/input/errors.ts';
import type { Chunks } from '../core/input/text.ts';
import type { KeycloakSettings } from '../settings/keycloak.ts';

const TIMEOUT_MS = 60_000;
const PAGE_SIZE = 2000;

const REFUSALS: Record<number, string> = {
  400: 'check the client, and that Keycloak is 26.2 or later',
  401: "check the client's id and secret, and that it has a service account",
  403: "the service account needs the realm's roles view-events and view-realm",
  404: 'check ELECTORAL_LOG_KEYCLOAK_URL',
};

const token = z.object({ access_token: z.string(), expires_in: z.number() });
const realms = z.array(z.object({ realm: z.string() }));
const eventsConfig = z.object({
  eventsEnabled: z.boolean(),
  enabledEventTypes: z.array(z.string()).default([]),
});

export class NoRealmError extends Error {
  override name = 'NoRealmError';
}

/** Reads Keycloak's admin API. It needs no right but to view. */
export class KeycloakAdmin {
  private bearer = { text: '', renewAt: 0 };

  constructor(
    private readonly settings: KeycloakSettings,
    private readonly pageSize = PAGE_SIZE,
  ) {}

  /** A board's name holds only a part of its tenant's id, so the realms are searched. */
  async findRealm(board: string): Promise<string> {
    const all = await this.getJson(realms, '?briefRepresentation=true');
    const found = all.find(({ realm }) => isBoardOfRealm(board, realm));
    if (found) return found.realm;
    throw new NoRealmError(
      `Keycloak shows no realm for board ${board}: ${REFUSALS[403]}`,
    );
  }

  readEventsConfig(realm: string) {
    return this.getJson(eventsConfig, `/${realm}/events/config`);
  }

  async hasEvents(realm: string): Promise<boolean> {
    return (await this.readPage(realm, { max: 1 })).length > 0;
  }

  /**
   * Newest first, in pages that overlap. Each starts at the time at which the last
   * ended: an offset would move with every new event, and skip some of one millisecond.
   */
  async *readEvents(
    realm: string,
    since?: number,
  ): AsyncGenerator<KeycloakEvent[]> {
    let [dateTo, max]: [number | undefined, number] = [
      undefined,
      this.pageSize,
    ];
    for (;;) {
      const page = await this.readPage(realm, { dateFrom: since, dateTo, max });
      if (page.some(({ time }) => time > (dateTo ?? time))) {
        throw new Error(`Keycloak does not page by time: ${REFUSALS[400]}`);
      }
      yield page;
      const oldest = page[max - 1]?.time;
      if (oldest === undefined) return;
      max = oldest === dateTo ? 2 * max : this.pageSize;
      dateTo = oldest;
    }
  }

  private async readPage(
    realm: string,
    query: Record<string, number | undefined>,
  ) {
    const given = Object.entries(query).filter(
      ([, value]) => value !== undefined,
    );
    const search = given.map((pair) => pair.join('=')).join('&');
    const { body } = await this.get(`/${realm}/events?${search}`);
    const page: KeycloakEvent[] = [];
    for await (const events of readStoredEvents(
      (body ?? []) as Chunks,
      "Keycloak's answer",
    )) {
      page.push(...events);
    }
    return page;
  }

  async getJson<T>(schema: z.ZodType<T>, path: string): Promise<T> {
    return parseAnswer(schema, await this.get(path));
  }

  /** How far Keycloak's clock is ahead of ours, to the second. It sends no Date, but dates a token. */
  async measureClock(): Promise<number | undefined> {
    const before = Date.now();
    await this.signIn();
    const payload = Buffer.from(
      this.bearer.text.split('.')[1] ?? '',
      'base64url',
    );
    const issuedAt =
      1000 * Number(/"iat":\s*(\d+)/.exec(payload.toString())?.[1]);
    // A slow answer must not pass for a wrong clock.
    const nearest = Math.min(Math.max(issuedAt, before), Date.now());
    return Number.isNaN(issuedAt) ? undefined : issuedAt - nearest;
  }

  private async signIn(): Promise<void> {
    const { realm, clientId, clientSecret } = this.settings;
    const answer = await this.call(
      `/realms/${realm}/protocol/openid-connect/token`,
      {
        method: 'POST',
        body: new URLSearchParams({
          grant_type: 'client_credentials',
          client_id: clientId,
          client_secret: clientSecret,
        }),
      },
    );
    const { access_token: text, expires_in } = await parseAnswer(token, answer);
    this.bearer = { text, renewAt: Date.now() + (1000 * expires_in) / 2 };
  }

  private async get(path: string): Promise<Response> {
    if (Date.now() > this.bearer.renewAt) await this.signIn();
    const headers = { authorization: `Bearer ${this.bearer.text}` };
    return this.call(`/admin/realms${path}`, { headers });
  }

  private async call(path: string, init: RequestInit): Promise<Response> {
    const response = await fetch(this.settings.url + path, {
      ...init,
      redirect: 'manual',
      signal: AbortSignal.timeout(TIMEOUT_MS),
    }).catch((error: Error) => {
      const code = codeOf(error.cause);
      throw new Error(
        `cannot reach Keycloak: ${typeof code === 'string' ? code : messageOf(error)}`,
      );
    });
    if (response.ok) return response;
    await response.body?.cancel();
    const { status } = response;
    throw new Error(
      `Keycloak answered ${status}${REFUSALS[status] ? `: ${REFUSALS[status]}` : ''}`,
    );
  }
}

async function parseAnswer<T>(
  schema: z.ZodType<T>,
  response: Response,
): Promise<T> {
  const { data } = schema.safeParse(
    await response.json().catch(() => undefined),
  );
  if (data) return data;
  throw new Error(`the answer is not Keycloak's: ${REFUSALS[404]}`);
}
