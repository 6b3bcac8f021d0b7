import { Hono, type Next } from 'hono';
import { messageOf } from '../core/input/errors.ts';
import { LOCAL_USER } from './access/sessions.ts';
import { CALLBACK_PATH } from './access/settings.ts';
import { openFrame } from './frame.ts';
import { isLoopbackHostHeader } from './http/loopback.ts';
import {
  headersFor,
  redirect,
  Refusal,
  reply,
  sendCookie,
} from './http/reply.ts';
import {
  detectLanguage,
  ENGLISH,
  LANGUAGE_COOKIE,
  LANGUAGES,
} from './languages.ts';
import { runDiagnosis, showDiagnoseForm } from './routes/diagnose.ts';
import { showIncidents } from './routes/incidents.ts';
import { exportLockedOut, showLockedOut } from './routes/locked-out.ts';
import { exportLog, showLog } from './routes/log.ts';
import { showOverview } from './routes/overview.ts';
import {
  confirmSession,
  goToProvider,
  returnFromProvider,
  showSession,
  showSignIn,
  signInWithToken,
  signOut,
} from './routes/sign-in.ts';
import { showSearch, showVoter, startSearch } from './routes/voters.ts';
import type { Site, SiteEnv, Visit } from './site.ts';
import { readAsset, toPath } from './views/html.ts';
import { errorPage, page } from './views/layout.ts';
import { START_PATH } from './views/sign-in.ts';

const YEAR_SECONDS = 365 * 24 * 3600;

type Route = (visit: Visit) => Response | Promise<Response>;

interface Resource {
  GET?: Route;
  POST?: Route;
  /** Served without signing in. */
  isPublic?: true;
}

function asset(file: string, type: string): Resource {
  const text = readAsset(file);
  const GET: Route = (visit) => {
    visit.context.header('content-type', `${type}; charset=utf-8`);
    return reply(visit, 200, text);
  };
  return { GET, isPublic: true };
}

/** Only the banner. Lists and forms, which must not change under the reader, poll this. */
const showBanner: Route = async (visit) => page(await openFrame(visit), '');

const RESOURCES = new Map<string, Resource>([
  ['/', { GET: showOverview }],
  ['/voters', { GET: showSearch, POST: startSearch }],
  ['/voter', { GET: showVoter }],
  ['/incidents', { GET: showIncidents }],
  ['/locked-out', { GET: showLockedOut }],
  ['/locked-out.csv', { GET: exportLockedOut }],
  ['/log', { GET: showLog }],
  ['/log.csv', { GET: exportLog }],
  ['/diagnose', { GET: showDiagnoseForm, POST: runDiagnosis }],
  ['/banner', { GET: showBanner }],
  ['/session', { GET: showSession }],
  ['/sign-in', { GET: showSignIn, POST: signInWithToken, isPublic: true }],
  [START_PATH, { GET: goToProvider, isPublic: true }],
  [CALLBACK_PATH, { GET: returnFromProvider, isPublic: true }],
  ['/sign-out', { POST: signOut, isPublic: true }],
  ['/site.css', asset('site.css', 'text/css')],
  ['/site.js', asset('site.js', 'text/javascript')],
  ['/icon.svg', asset('icon.svg', 'image/svg+xml')],
]);

/** Each request passes the origin checks, the language switch and sign-in, in that order. */
export function createApp(site: Site): Hono<SiteEnv> {
  const app = new Hono<SiteEnv>();
  // For probes, which have no session and name the pod's address as the host.
  app.on('GET', ['/healthz', '/readyz'], (c) => c.json({ alive: true }));
  app.use(detectLanguage, async (context: Visit['context'], next: Next) => {
    const query = new URL(context.req.url).searchParams;
    const words = LANGUAGES.get(context.get('language')) ?? ENGLISH;
    const { path } = context.req;
    const visit: Visit = { site, context, path, query, words };
    context.set('visit', visit);
    const headers = headersFor(site.provider?.signOutOrigin);
    for (const header of Object.entries(headers)) context.header(...header);
    checkOrigin(visit);
    visit.session = site.sessions
      ? site.sessions.find(visit)
      : { staff: LOCAL_USER };
    return next();
  });
  app.get('*', async (c, next) => switchLanguage(c.var.visit) ?? next());
  app.use(async ({ var: { visit } }, next) =>
    RESOURCES.get(visit.path)?.isPublic
      ? next()
      : ((await confirmSession(visit)) ?? next()),
  );
  for (const [path, { GET, POST }] of RESOURCES) {
    if (GET) app.get(path, (c) => GET(c.var.visit));
    if (POST) app.post(path, (c) => POST(c.var.visit));
    app.all(path, (c) => {
      const allowed = [GET && 'GET, HEAD', POST && 'POST'];
      c.header('allow', allowed.filter(Boolean).join(', '));
      throw new Refusal(405, 'error.method');
    });
  }
  app.notFound((c) => refuse(c.var.visit, new Refusal(404, 'error.noPage')));
  return app.onError((error, c) => {
    if (error instanceof Refusal) return refuse(c.var.visit, error);
    site.report(`a help-desk page failed: ${messageOf(error)}`);
    return refuse(c.var.visit, new Refusal(500, 'error.fault'));
  });
}

/** An error page, with the incident banner if the visitor may see it and it can be read. */
async function refuse(
  visit: Visit,
  { status, key, values }: Refusal,
): Promise<Response> {
  const frame =
    visit.staff &&
    (await openFrame(visit)
      .catch(() => openFrame(visit, undefined, null))
      .catch(() => undefined));
  return errorPage(frame ?? visit, status, visit.words.say(key, values));
}

function checkOrigin({ site, context }: Visit): void {
  const { headers, method } = context.env.incoming;
  // DNS rebinding: without sign-in, any site whose name points here could read pages.
  if (!site.sessions && !isLoopbackHostHeader(headers.host)) {
    throw new Refusal(403, 'error.onlyLocalhost');
  }
  const sender = headers['sec-fetch-site'] ?? 'none';
  if (method === 'POST' && sender !== 'none' && sender !== 'same-origin') {
    throw new Refusal(403, 'error.otherSite');
  }
}

/** Keeps the choice in a cookie and out of the address, so that Back does not undo it. */
function switchLanguage(visit: Visit): Response | undefined {
  const { path, query } = visit;
  const language = query.get('lang') ?? '';
  if (!LANGUAGES.has(language)) return undefined;
  sendCookie(visit, LANGUAGE_COOKIE, language, YEAR_SECONDS);
  const rest = { ...Object.fromEntries(query), lang: undefined };
  const isPage = path !== CALLBACK_PATH && RESOURCES.get(path)?.GET;
  return redirect(visit, isPage ? toPath(path, rest) : '/');
}
