import { hash, randomBytes } from 'node:crypto';
import { getCookie } from 'hono/cookie';
import { LRUCache } from 'lru-cache';
import { isSameSecret } from '../../core/input/secrets.ts';
import { sendCookie, type HasContext } from '../http/reply.ts';

const COOKIE = 'electoral_log_session';
const SESSION_MS = 12 * 3600 * 1000;

/** Who is using the site. Only OpenID Connect gives a name. */
export interface Staff {
  via: 'oidc' | 'token' | 'loopback';
  name: string | null;
  /** The provider's id of the account, which outlasts a change of name. */
  account: string | null;
}

export interface Session {
  staff: Staff;
  /** See `Rights`. */
  tenants?: string[];
  /** With it, the provider's own session is ended. */
  idToken?: string;
  /** Asks the provider, when that is due. It rejects if the provider cannot say. */
  isStillAllowed?: () => Promise<boolean>;
}

/** Changes with who is at the desk, and with what they may see. */
export function toFingerprint({ staff, tenants }: Session): string {
  return hash(
    'sha256',
    JSON.stringify([staff.via, staff.account, tenants]),
  ).slice(0, 16);
}

export const TOKEN_HOLDER: Staff = { via: 'token', name: null, account: null };
export const LOCAL_USER: Staff = { via: 'loopback', name: null, account: null };

/** Who has signed in. A browser keeps a random id, never a token. */
export class Sessions {
  // One that has ended is kept until the provider's session has been ended too.
  private readonly kept = new LRUCache<
    string,
    { session: Session; endsAt: number }
  >({ max: 10_000 });

  constructor(private readonly token?: string) {}

  isToken(given: string): boolean {
    return this.token !== undefined && isSameSecret(given, this.token);
  }

  find(visit: HasContext): Session | undefined {
    const { session, endsAt = 0 } = this.kept.get(idOf(visit)) ?? {};
    if (Date.now() < endsAt) return session;
    const bearer = /^Bearer (.+)$/i.exec(
      visit.context.req.header('authorization') ?? '',
    );
    return this.isToken(bearer?.[1] ?? '')
      ? { staff: TOKEN_HOLDER }
      : undefined;
  }

  /** It replaces any session that the browser had. */
  start(visit: HasContext, session: Session): void {
    this.kept.delete(idOf(visit));
    const id = randomBytes(32).toString('base64url');
    this.kept.set(id, { session, endsAt: Date.now() + SESSION_MS });
    sendCookie(visit, COOKIE, id);
  }

  /** Returns the browser's session, whether it ends now or has ended before. */
  end(visit: HasContext): Session | undefined {
    const kept = this.kept.get(idOf(visit));
    if (kept) kept.endsAt = 0;
    return kept?.session;
  }

  forget(visit: HasContext): void {
    this.kept.delete(idOf(visit));
    sendCookie(visit, COOKIE, '', 0);
  }
}

const idOf = ({ context }: HasContext) => getCookie(context, COOKIE) ?? '';
