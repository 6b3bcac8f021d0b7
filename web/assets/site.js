// Runs in the browser.

const REFRESH_MS = 5_000;
const TIMEOUT_MS = 15_000;

/** Takes the page off the screen when its session is over, or cannot be confirmed. */
function watchSession() {
  const { session } = document.body.dataset;
  const main = document.getElementById('main');
  const unconfirmed = document.getElementById('unconfirmed');
  if (!session || !main || !unconfirmed) return;
  const isWaiting = document.getElementById('waiting') !== null;

  function leave() {
    document.body.replaceChildren();
    location.replace('/');
  }
  const check = async () => {
    const signal = AbortSignal.timeout(TIMEOUT_MS);
    const response = await fetch('/session', { signal });
    const { ok, status } = response;
    if (status === 401 || (ok && (await response.text()) !== session)) leave();
    else if (isWaiting && ok)
      location.replace(location.href.split('#')[0] ?? '/');
    else if (!isWaiting && (ok || status === 503)) {
      main.hidden = !ok;
      unconfirmed.hidden = ok;
    }
  };
  // If the site itself is out of reach, the page says so, and stays.
  const tryCheck = () => void check().catch(() => undefined);

  // A hidden tab's timers may run only once a minute.
  const otherTabs = new BroadcastChannel('sign-out');
  otherTabs.onmessage = leave;
  document
    .querySelector('[action="/sign-out"]')
    ?.addEventListener('submit', () => {
      main.replaceChildren();
      otherTabs.postMessage('');
    });
  // Back can bring a page out of the browser's memory.
  addEventListener('pagehide', () => (main.hidden = true));
  addEventListener(
    'pageshow',
    ({ persisted }) => persisted && location.reload(),
  );
  document.addEventListener('visibilitychange', tryCheck);
  setInterval(tryCheck, REFRESH_MS);
}

/** Refreshes each element that has `data-live`. */
function keepPageFresh() {
  const pause = document.getElementById('pause');
  const offline = document.getElementById('offline');
  if (!pause || !offline) return;
  let isPaused = false;

  // Names the board, or the refresh would get a list once there is a second one.
  const { board, source, ...texts } = pause.parentElement?.dataset ?? {};
  const address = new URL(source || location.href, location.href);
  if (board) address.searchParams.set('board', board);

  /**
   * Changing nodes in place keeps the focus, the selection and what is open.
   * @type {(old: ChildNode, fresh: ChildNode) => void}
   */
  function patch(old, fresh) {
    if (old.isEqualNode(fresh)) return;
    const areElements = old instanceof Element && fresh instanceof Element;
    if (!areElements || old.tagName !== fresh.tagName) {
      return old.replaceWith(fresh);
    }
    for (const name of old.getAttributeNames()) {
      if (name !== 'open' && !fresh.hasAttribute(name))
        old.removeAttribute(name);
    }
    for (const { name, value } of Array.from(fresh.attributes)) {
      old.setAttribute(name, value);
    }
    const olds = Array.from(old.childNodes);
    for (const child of Array.from(fresh.childNodes)) {
      const counterpart = olds.shift();
      if (counterpart) patch(counterpart, child);
      else old.append(child);
    }
    for (const extra of olds) extra.remove();
  }

  async function refresh() {
    const signal = AbortSignal.timeout(TIMEOUT_MS);
    const response = await fetch(address, { signal });
    if (!response.ok) throw new Error(response.statusText);
    const fresh = new DOMParser().parseFromString(
      await response.text(),
      'text/html',
    );
    for (const old of Array.from(document.querySelectorAll('[data-live]'))) {
      const part = fresh.getElementById(old.id);
      if (part) patch(old, part);
      // The first board has appeared. This page has no form, so a reload loses nothing.
      else if (old.id === 'boards') location.reload();
      else throw new Error('the page has changed');
    }
  }

  /** @param {string} text */
  const say = (text) => {
    if (offline.textContent !== text) offline.textContent = text;
  };
  async function tick() {
    if (!isPaused && !document.hidden) {
      await refresh().then(
        () => say(''),
        () => say(texts.offline ?? ''),
      );
    }
    setTimeout(() => void tick(), REFRESH_MS);
  }

  pause.hidden = false;
  pause.addEventListener('click', () => {
    isPaused = !isPaused;
    pause.textContent = (isPaused ? texts.resume : texts.pause) ?? '';
  });
  setTimeout(() => void tick(), REFRESH_MS);
}

watchSession();
keepPageFresh();
