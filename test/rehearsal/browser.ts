import { once } from 'node:events';
import { get } from 'node:https';
import { text } from 'node:stream/consumers';
import { CLIENT, REALM } from './realm.ts';

const TIMEOUT_MS = 120_000;

export function loginUrl({ url, portalUrl }) {
  const query = new URLSearchParams({
    client_id: CLIENT,
    response_type: 'code',
    redirect_uri: portalUrl,
  });
  return `${url}/realms/${REALM}/protocol/openid-connect/auth?${query}`;
}

/** One voter's browser. It keeps cookies, so its retries share Keycloak's `code_id`. */
export class Browser {
  cookies = new Map();

  constructor(nginx) {
    this.nginx = nginx;
  }

  /** A GET, after a TLS handshake of its own. */
  async open(url, { pem, key }) {
    const request = get(url, {
      ...{ ca: this.nginx.ca, cert: pem, key, agent: false },
      headers: { cookie: [...this.cookies.values()].join('; ') },
      signal: AbortSignal.timeout(TIMEOUT_MS),
    });
    const [response] = await once(request, 'response');
    await text(response);
    for (const cookie of response.headers['set-cookie'] ?? []) {
      this.cookies.set(cookie.split('=')[0], cookie.split(';')[0]);
    }
    return response;
  }

  /** What happened, with the events as the stand-in listener reports them. */
  async logIn(certificate) {
    const { statusCode, headers, headersDistinct } = await this.open(
      loginUrl(this.nginx),
      certificate,
    );
    const events = (headersDistinct['rehearsal-event'] ?? []).map((header) => {
      const [id, fate, error, storedId] = header.split(' ');
      return {
        // The id that its row must have in the end.
        id: fate === 'lost' ? `recovered-${storedId}` : id,
        isLost: fate === 'lost',
        error: error === 'null' ? null : error,
      };
    });
    const { location = '' } = headers;
    const gotIn =
      location.startsWith(this.nginx.portalUrl) &&
      new URL(location).searchParams.has('code');
    return { status: statusCode, gotIn, events };
  }
}
