/** Aborts on Ctrl-C or SIGTERM, in place of ending the process. */
export function stopOnSignals(): AbortController {
  const stop = new AbortController();
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) {
    // Not `once`: npm passes on the Ctrl-C that the terminal has already sent.
    process.on(signal, () => stop.abort());
  }
  return stop;
}
