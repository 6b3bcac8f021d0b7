import { spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { findProgram } from '../../dev/binaries.ts';
import { ensureRabbitmq } from '../../dev/rabbitmq.ts';
import { installSystemPackage } from '../../dev/system-packages.ts';
import { ensureFromConda } from '../support/conda.ts';

const RABBITMQ = 'rabbitmq-server=4.2.5';

export async function ensureNginx(progress, signal) {
  const find = () => findProgram('nginx', ['/usr/sbin']);
  if (!find()) {
    const names = { 'apt-get': 'nginx', dnf: 'nginx', brew: 'nginx' };
    await installSystemPackage('nginx', names, progress, signal);
  }
  return find();
}

/** Debian 12 has only 3.10. The scoreboard names the version that ran. */
export async function ensureRabbitmq4(progress, signal) {
  const title = 'RabbitMQ 4';
  const bin = await ensureFromConda({
    title,
    spec: RABBITMQ,
    progress,
    signal,
  });
  if (bin) return join(bin, 'rabbitmq-server');
  progress(`No ${title} from conda-forge, so the system's RabbitMQ is used`);
  return ensureRabbitmq(progress, signal);
}

export async function ensureJdk(progress, signal) {
  const { stdout } = spawnSync('javac', ['-version'], { encoding: 'utf8' });
  const version = Number(/javac (\d+)/.exec(stdout ?? '')?.[1]);
  if (version < 17) throw new Error('Keycloak needs Java 17 or later on PATH');
  if (version) return;
  const names = {
    'apt-get': 'default-jdk-headless',
    dnf: 'java-devel',
    brew: 'openjdk',
  };
  await installSystemPackage('The JDK', names, progress, signal);
}

export async function ensureMaven(progress, signal) {
  if (findProgram('mvn')) return;
  const names = { 'apt-get': 'maven', dnf: 'maven', brew: 'maven' };
  await installSystemPackage('Maven', names, progress, signal);
}
