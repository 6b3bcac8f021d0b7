import { randomBytes } from 'node:crypto';
import { getCookie, getSignedCookie, setSignedCookie } from 'hono/cookie';
import { messageOf } from '../../core/input/errors.ts';
import { isMessageKey } from '../../core/words/words.ts';
import { tryRecord } from '../access/note-access.ts';
import type { Denial } from '../access/provider.ts';
import {
  toFingerprint,
  TOKEN_HOLDER,
  type Session,
} from '../access/sessions.ts';
import { readForm, textOf } from '../http/form.ts';
import {
  cookieOptions,
  redirect,
  Refusal,
  reply,
  sendCookie,
} from '../http/reply.ts';
import type { Visit } from '../site.ts';
import { notice, technicalDetail } from '../views/notices.ts';
import { signInPage, START_PATH, waitingPage } from '../views/sign-in.ts';

// One for each sign-in, so that two tabs do not spoil each other's.
const SECRETS_COOKIE = 'electoral_log_sign_in_';
const MAX_SIGN_INS = 10;
const SIGN_IN_SECONDS = 30 * 60;
// Whoever sits at the desk could otherwise change when their sign-in began.
const COOKIE_KEY = randomBytes(32);

/** Why the provider's session is ended. It comes back as `state`. */
type Leaving = Denial | 'signedOut' | 'toSignIn';

export function showSignIn(visit: Visit): Response {
  return visit.session ? redirect(visit, '/') : signInPage(visit);
}

/** Every open page asks this, also while it is hidden or paused. */
export function showSession(visit: Visit): Response {
  return reply(visit, 200, visit.session ? toFingerprint(visit.session) : '');
}

/** Sets `staff`, or else gives the page to show instead. */
export async function confirmSession(
  visit: Visit,
): Promise<Response | undefined> {
  const { session, site, context, path } = visit;
  try {
    if (session && (await session.isStillAllowed?.()) !== false) {
      visit.staff = session.staff;
      return undefined;
    }
  } catch (error) {
    // To start a search shows nothing, and keeps what was typed.
    const isSearch = context.req.method === 'POST' && path === '/voters';
    return isSearch ? undefined : waitingPage(visit, messageOf(error));
  }
  site.sessions?.end(visit);
  visit.session = undefined;
  return signInPage(visit);
}

async function admit(visit: Visit, session: Session): Promise<Response> {
  // A failed write is ignored, so that staff still see incidents with a full disk.
  await tryRecord(visit, session.staff, { action: 'sign-in' });
  visit.site.sessions?.start(visit, session);
  return redirect(visit, '/');
}

export async function signInWithToken(visit: Visit): Promise<Response> {
  const { site, words } = visit;
  if (!site.sessions) return redirect(visit, '/');
  const token = textOf(await readForm(visit), 'token');
  if (site.sessions.isToken(token))
    return admit(visit, { staff: TOKEN_HOLDER });
  const wrong = notice(
    'bad',
    words.say('signIn.wrongToken'),
    words.say('signIn.tryAgain'),
  );
  return signInPage(visit, wrong);
}

function providerOf({ site }: Visit) {
  if (!site.provider) throw new Refusal(404, 'error.noPage');
  return site.provider;
}

function failure(
  visit: Visit,
  status: number,
  text: string,
  error?: unknown,
): Response {
  const { words } = visit;
  const detail =
    error !== undefined && technicalDetail(words, messageOf(error));
  return signInPage(
    visit,
    notice('bad', words.say('signIn.failed'), text, detail),
    status,
  );
}

function afterLeaving(visit: Visit, why: string): Response {
  const key = `signIn.denied.${why}`;
  if (!isMessageKey(key))
    return redirect(visit, why === 'toSignIn' ? START_PATH : '/');
  const { role, tenantsClaim: claim = '' } = providerOf(visit).settings;
  return failure(visit, 403, visit.words.say(key, { role, claim }));
}

/** If the provider is down, the next sign-in in this browser ends its session first. */
async function leave(
  visit: Visit,
  session: Session | undefined,
  why: Leaving,
): Promise<Response> {
  try {
    const url =
      session?.idToken &&
      (await providerOf(visit).signOutUrl(session.idToken, why));
    visit.site.sessions?.forget(visit);
    return url ? redirect(visit, url) : afterLeaving(visit, why);
  } catch (error) {
    return failure(visit, 503, visit.words.say('signIn.providerDown'), error);
  }
}

export async function goToProvider(visit: Visit): Promise<Response> {
  const { context, site, session } = visit;
  const provider = providerOf(visit);
  const ended = !session && site.sessions?.end(visit);
  if (ended) return leave(visit, ended, 'toSignIn');
  try {
    const { url, state, secrets } = await provider.begin();
    const begun = Object.keys(getCookie(context)).filter((name) =>
      name.startsWith(SECRETS_COOKIE),
    );
    for (const name of begun.slice(0, 1 - MAX_SIGN_INS))
      sendCookie(visit, name, '', 0);
    const options = cookieOptions(visit, SIGN_IN_SECONDS);
    await setSignedCookie(
      context,
      SECRETS_COOKIE + state,
      secrets,
      COOKIE_KEY,
      options,
    );
    return redirect(visit, url);
  } catch (error) {
    return failure(visit, 503, visit.words.say('signIn.providerDown'), error);
  }
}

export async function returnFromProvider(visit: Visit): Promise<Response> {
  const { context, query, words, site } = visit;
  const provider = providerOf(visit);
  const state = query.get('state') ?? '';
  if (!query.has('code') && !query.has('error'))
    return afterLeaving(visit, state);
  try {
    const secrets =
      (await getSignedCookie(context, COOKIE_KEY))[SECRETS_COOKIE + state] ||
      '';
    const { session, denial } = await provider.finish(query, secrets);
    sendCookie(visit, SECRETS_COOKIE + state, '', 0);
    if (!denial) return await admit(visit, session);
    await tryRecord(visit, session.staff, { action: 'sign-in-refused' });
    site.sessions?.end(visit);
    return await leave(visit, session, denial);
  } catch (error) {
    // Another tab has signed in meanwhile.
    if (visit.session) return redirect(visit, '/');
    return failure(visit, 401, words.say('signIn.unfinished'), error);
  }
}

export async function signOut(visit: Visit): Promise<Response> {
  const { site, session } = visit;
  const ended = site.sessions?.end(visit);
  if (ended) await tryRecord(visit, session?.staff, { action: 'sign-out' });
  return leave(visit, ended, 'signedOut');
}
