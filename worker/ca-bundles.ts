import { CaBundles } from '../activities/ca-bundles.ts';
import { messageOf } from '../core/input/errors.ts';
import type { Logger } from '../clients/logger.ts';
import { bundleLocation, type BundleSettings } from '../settings/bundles.ts';
import type { Observations } from './observations.ts';

/** Loads the certificate library only when a bundle source is set. */
export async function openCaBundles(
  { event, edge, password }: BundleSettings,
  observations: Observations,
  logger: Logger,
): Promise<CaBundles> {
  if (!event) return new CaBundles();
  const { BundleSource } =
    await import('../diagnosis/certificates/bundle-source.ts');
  const { checkIssuer } =
    await import('../diagnosis/certificates/issuer-check.ts');
  const source = new BundleSource({ password });
  const tryLoad = (location: string) =>
    source.load(location).catch((error: unknown) => {
      logger.warn(`no CA bundle to sharpen verdicts: ${messageOf(error)}`);
      return undefined;
    });

  return new CaBundles({
    async load({ electionEventId }) {
      const bundle = await tryLoad(bundleLocation(event, electionEventId));
      const edgeBundle = edge ? await tryLoad(edge) : undefined;
      return bundle && ((issuer) => checkIssuer(issuer, bundle, edgeBundle));
    },
    onUntrustedLogin: ({ board }, { message }, count) =>
      observations.onUntrustedLogin(board, message, count),
  });
}
