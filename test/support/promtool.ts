import { execFile } from 'node:child_process';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { homedir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { findProgram } from '../../dev/binaries.ts';
import { runInstaller } from '../../dev/installer.ts';
import { installSystemPackage } from '../../dev/system-packages.ts';
import { temporaryDirectory } from './directories.ts';

const RULES = join(import.meta.dirname, '../../deploy/alerts.yml');
const UNPACKED = join(homedir(), '.cache/electoral-log/promtool');
const findPromtool = () => findProgram('promtool', [join(UNPACKED, 'usr/bin')]);

// To install Debian's `prometheus` would start the server, so it is only unpacked.
const UNPACK = `cd "$1" || exit
  apt-get download promtool || apt-get download prometheus || {
    $([ "$(id -u)" = 0 ] || echo sudo) apt-get update -q
    apt-get download promtool || apt-get download prometheus
  } && dpkg-deb --fsys-tarfile prom*.deb | tar -x ./usr/bin/promtool && rm prom*.deb`;

export async function ensurePromtool(progress) {
  if (findPromtool()) return;
  if (!findProgram('apt-get')) {
    const names = {
      'apt-get': 'promtool',
      dnf: 'golang-github-prometheus',
      brew: 'prometheus',
    };
    return installSystemPackage('promtool', names, progress);
  }
  mkdirSync(UNPACKED, { recursive: true });
  const commands = [['sh', '-c', UNPACK, 'sh', UNPACKED]];
  if (
    !(await runInstaller({ title: 'Unpacking promtool', commands, progress }))
  )
    throw new Error('could not get promtool: put it on PATH');
}

/** Each alert, with the check of `doctor` that it names. */
export const ALERTS = Object.fromEntries(
  readFileSync(RULES, 'utf8')
    .split('- alert: ElectoralLog')
    .slice(1)
    .map((rule) => [/\w+/.exec(rule)[0], /^ +check: (.+)/m.exec(rule)?.[1]]),
);

/**
 * Runs `promtool test rules` on series with a sample each minute. It rejects
 * unless each alert of `fires` has fired, or not, within half an hour.
 */
export async function testRules(series, fires) {
  const test = {
    interval: '1m',
    input_series: Object.entries(series).map(([series, values]) => ({
      series,
      values,
    })),
    promql_expr_test: Object.entries(fires).map(([alert, hasFired]) => ({
      expr: `max(max_over_time(ALERTS{alertname="ElectoralLog${alert}", alertstate="firing"}[30m]))`,
      eval_time: '25m',
      exp_samples: hasFired ? [{ labels: '{}', value: 1 }] : [],
    })),
  };
  const directory = temporaryDirectory();
  const file = join(directory.path, 'test.json');
  writeFileSync(file, JSON.stringify({ rule_files: [RULES], tests: [test] }));
  await promisify(execFile)(findPromtool(), ['test', 'rules', file])
    .catch(({ stdout, stderr }) => Promise.reject(new Error(stdout + stderr)))
    .finally(directory.remove);
}
