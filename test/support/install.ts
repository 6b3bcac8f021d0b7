import { ensureRabbitmq } from '../../dev/rabbitmq.ts';
import { installSystemPackage } from '../../dev/system-packages.ts';
import { ensureTemporal } from '../../dev/temporal-install.ts';
import { ensurePostgres } from '../../dev/postgres.ts';
import { findChromium } from '../web/launch-chromium.ts';
import { ensurePromtool } from './promtool.ts';

export async function ensureChromium(progress) {
  if (findChromium()) return;
  const packages = { 'apt-get': 'chromium', dnf: 'chromium', brew: 'chromium' };
  // Without it, the browser tests skip and say so.
  await installSystemPackage('Chromium', packages, progress).catch((error) =>
    progress(error.message),
  );
}

/** One at a time, and before any test: package managers do not share. */
export async function installPrograms() {
  for (const ensure of [
    ensureRabbitmq,
    ensureTemporal,
    ensurePostgres,
    ensureChromium,
    ensurePromtool,
  ]) {
    await ensure(console.error);
  }
}
