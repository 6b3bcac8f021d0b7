import { createHash } from 'node:crypto';
import {
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  renameSync,
  rmSync,
} from 'node:fs';
import { join } from 'node:path';
import { cacheDirectory, runInstaller } from '../../dev/installer.ts';
import { ensureJdk, ensureMaven } from './install.ts';

export const KEYCLOAK_VERSION = '26.7.3';
// Most of a short life is spent starting, which the second compiler slows down.
export const JAVA_OPTS_APPEND = '-XX:TieredStopAtLevel=1';

const DISTRIBUTION = `org.keycloak:keycloak-quarkus-dist:${KEYCLOAK_VERSION}:tar.gz`;
const AMQP_CLIENT = 'com.rabbitmq:amqp-client:5.25.0';
const BUILD_FLAGS = ['--db=dev-mem', '--spi-x509cert-lookup--provider=nginx'];
const STAND_INS = join(import.meta.dirname, 'stand-ins');

const filesOf = (directory) =>
  readdirSync(directory, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .map((entry) => join(entry.parentPath, entry.name))
    .sort();

/** Changes with everything that goes into the build. */
function buildName() {
  const hash = createHash('sha256').update([AMQP_CLIENT, BUILD_FLAGS].join());
  for (const file of filesOf(STAND_INS)) hash.update(readFileSync(file));
  return `keycloak-${KEYCLOAK_VERSION}-${hash.digest('hex').slice(0, 12)}`;
}

async function build(cwd, progress, signal) {
  const step = async (title, ...command) => {
    if (
      !(await runInstaller({
        title,
        commands: [command],
        cwd,
        progress,
        signal,
      }))
    ) {
      throw new Error('could not build Keycloak');
    }
  };
  // Maven brings the user's own mirrors and proxies.
  const download = (title, artifact, directory) =>
    step(
      `Downloading ${title}`,
      ...['mvn', '--batch-mode', 'dependency:copy'],
      ...[`-Dartifact=${artifact}`, `-DoutputDirectory=${directory}`],
    );
  const archive = `keycloak-quarkus-dist-${KEYCLOAK_VERSION}.tar.gz`;

  await download('Keycloak', DISTRIBUTION, '.');
  await step(
    'Unpacking Keycloak',
    'tar',
    'xf',
    archive,
    '--strip-components=1',
  );
  rmSync(join(cwd, archive));
  await download("RabbitMQ's Java client", AMQP_CLIENT, 'providers');
  await step(
    'Compiling the stand-ins',
    ...['javac', '-proc:none', '-d', 'classes'],
    ...['-cp', 'lib/lib/main/*:lib/lib/boot/*:providers/*'],
    ...filesOf(STAND_INS).filter((file) => file.endsWith('.java')),
  );
  await step(
    'Packing the stand-ins',
    ...['jar', 'cf', 'providers/stand-ins.jar'],
    ...['-C', 'classes', '.', '-C', STAND_INS, 'META-INF'],
  );
  await step(
    'Building Keycloak',
    // The shell's own KC_ variables must not shape the build.
    ...['env', '-i', `PATH=${process.env.PATH}`],
    ...[`JAVA_OPTS_APPEND=${JAVA_OPTS_APPEND}`, 'bin/kc.sh', 'build'],
    ...BUILD_FLAGS,
  );
}

/** The folder of a Keycloak with the stand-ins. It is built once, into the cache. */
export async function ensureKeycloak(progress, signal) {
  await ensureJdk(progress, signal);
  const home = join(cacheDirectory(), buildName());
  if (existsSync(home)) return home;
  await ensureMaven(progress, signal);
  mkdirSync(cacheDirectory(), { recursive: true });
  const scratch = mkdtempSync(join(cacheDirectory(), 'download-'));
  try {
    await build(scratch, progress, signal);
    if (!existsSync(home)) renameSync(scratch, home);
    return home;
  } finally {
    rmSync(scratch, { recursive: true, force: true });
  }
}
