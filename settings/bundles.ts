import type { SettingsReader } from './reader.ts';

export interface BundleSettings {
  /** A file or URL. `{event}` stands for the election event's id. */
  event?: string;
  /** The edge truststore, as a file. */
  edge?: string;
  /** For a bundle that is a PKCS#12 truststore. */
  password?: string;
}

export function readBundleSettings(read: SettingsReader): BundleSettings {
  // Windmill has it, and Keycloak takes its CAs from the same address.
  const harvest = read.optional('HARVEST_DOMAIN');
  const event =
    read.optional('ELECTORAL_LOG_CA_BUNDLE') ??
    (harvest &&
      `http://${harvest}/election-event/{event}/certificate-authorities/pem`);
  const edge = read.optional('ELECTORAL_LOG_EDGE_BUNDLE');
  if (edge && !event) {
    read.problem('ELECTORAL_LOG_EDGE_BUNDLE needs ELECTORAL_LOG_CA_BUNDLE');
  }
  const password = read.optional('ELECTORAL_LOG_TRUSTSTORE_PASSWORD');
  return { event, edge, password };
}

export function bundleLocation(
  template: string,
  electionEventId: string,
): string {
  return template.replaceAll('{event}', encodeURIComponent(electionEventId));
}
