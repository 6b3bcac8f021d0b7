import { isIPv6, type AddressInfo } from 'node:net';
import { InputError, messageOf } from '../core/input/errors.ts';
import { listen } from '../clients/http-server.ts';
import { createApp } from './router.ts';
import { openSite, type Settings } from './site.ts';

const REQUEST_TIMEOUT_MS = 30_000;

export interface HelpDesk {
  url: string;
  close(): void;
}

/** @param report Gets one line for each fault, without personal data. */
export async function startHelpDesk(
  settings: Settings,
  report: (line: string) => void,
): Promise<HelpDesk> {
  const site = await openSite(settings, report);
  const closeSite = () => {
    site.boards.close();
    site.electionNames.close();
  };
  const server = await listen(createApp(site), settings, {
    requestTimeout: REQUEST_TIMEOUT_MS,
  }).catch((error: unknown) => {
    closeSite();
    throw new InputError(`cannot serve the help desk: ${messageOf(error)}`);
  });
  const { host } = settings;
  const { port } = server.address() as AddressInfo;
  return {
    url: `http://${isIPv6(host) ? `[${host}]` : host}:${port}`,
    close() {
      server.close().closeAllConnections();
      closeSite();
    },
  };
}
