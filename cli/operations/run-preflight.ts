import { createSecureContext } from 'node:tls';
import { toTimeSpan } from '../../audit/search/time.ts';
import { KeycloakAdmin } from '../../clients/keycloak.ts';
import { InputError, messageOf } from '../../core/input/errors.ts';
import { MEBIBYTE, readText } from '../../core/input/files.ts';
import {
  findVoters,
  parseBundle,
} from '../../diagnosis/certificates/read-certificates.ts';
import { unchecked } from '../../operations/checks/check.ts';
import { attempt, type Finding } from '../../operations/checks/finding.ts';
import { examine } from '../../operations/doctor/index.ts';
import {
  examineElection,
  fromDoctor,
  openElection,
} from '../../operations/preflight/index.ts';
import { AUTHORITY_CHECKS } from '../../operations/preflight/authority-checks.ts';
import { clockChecks } from '../../operations/preflight/clocks.ts';
import { LOGIN_CHECKS } from '../../operations/preflight/login-checks.ts';
import { fetchRealm, readExport } from '../../operations/preflight/realm.ts';
import {
  testLogin,
  type TestVoter,
} from '../../operations/preflight/test-login.ts';
import { readBundleSettings } from '../../settings/bundles.ts';
import { readKeycloakSettings } from '../../settings/keycloak.ts';
import { readServiceSettings } from '../../settings/service.ts';
import { withBoard, type BoardOptions } from '../audit/arguments.ts';
import { printNote } from '../output.ts';
import { loadSettings } from '../source.ts';
import { printFindings } from './doctor.ts';
import { getCommandContext } from '../../core/input/command-context.ts';

const READ_MS = 120_000;

export interface PreflightOptions extends BoardOptions {
  until: string;
  realmExport?: string;
  loginUrl?: string;
  certificate?: string;
  key?: string;
}

async function readTestVoter({
  loginUrl,
  certificate,
  key: keyFile,
}: PreflightOptions): Promise<TestVoter | undefined> {
  if (!loginUrl && !certificate && !keyFile) return undefined;
  const url = URL.parse(loginUrl ?? '');
  if (url?.protocol !== 'https:' || !certificate) {
    throw new InputError(
      'a test login needs --certificate, and a --login-url that starts with https://',
    );
  }
  const cert = await readText(certificate, MEBIBYTE);
  const key = keyFile ? await readText(keyFile, MEBIBYTE) : cert;
  try {
    createSecureContext({ cert, key });
  } catch (error) {
    throw new InputError(
      `the certificate and its key must be PEM, belong together and have no password: ${messageOf(error)}`,
    );
  }
  const [leaf] = findVoters([...parseBundle(cert, certificate)]);
  if (!leaf)
    throw new InputError(`${certificate} holds no voter's certificate`);
  return { url, cert, key, subjectDn: leaf.subjectDn };
}

const notChecked = (check: string, detail: string, fix: string): Finding => ({
  check,
  ...unchecked(detail, fix),
});

export async function runPreflight(options: PreflightOptions): Promise<void> {
  const { board, realmExport } = options;
  const until = new Date(1000 * toTimeSpan(options.until, '--until').last);
  if (+until < Date.now()) throw new InputError('--until has passed');
  const voter = await readTestVoter(options);
  const { service, account, bundles } = await loadSettings(options, (read) => ({
    service: read.has('AMQP_ADDR')
      ? readServiceSettings(read, 'all')
      : undefined,
    account: readKeycloakSettings(read),
    bundles: readBundleSettings(read),
  }));
  const keycloak = account && new KeycloakAdmin(account);
  const exported =
    realmExport === undefined
      ? undefined
      : await readExport(realmExport, board);
  const readRealm = async () => {
    if (exported) return exported;
    if (keycloak) return fetchRealm(keycloak, board);
    throw new Error('ELECTORAL_LOG_KEYCLOAK_URL is not set');
  };
  const election = openElection(readRealm(), bundles, until);
  const source = exported
    ? 'from an export, which may differ from what Keycloak runs'
    : 'from Keycloak';
  const read = await Promise.all([
    attempt(
      'realm',
      'Set the service account of docs/running-an-election.md, or give --realm-export',
      async () => `${(await election.realm()).realm}, ${source}`,
      READ_MS,
    ),
    attempt(
      'bundle',
      'Set HARVEST_DOMAIN or ELECTORAL_LOG_CA_BUNDLE',
      async () => `${(await election.bundle()).length} certificates`,
      READ_MS,
    ),
  ]);
  const unread = read.filter(({ state }) => state !== 'ok');

  const [own, doctor] = await Promise.all([
    examineElection(
      [
        ...LOGIN_CHECKS,
        ...AUTHORITY_CHECKS,
        ...clockChecks(service?.queue, keycloak),
      ],
      election,
    ),
    service && examine(service, board),
  ]);
  const login =
    voter &&
    (await withBoard(options, (opened) =>
      examineElection([testLogin(opened, voter)], election),
    ));
  const findings = [
    ...read.map((each): Finding =>
      unread.includes(each) ? { ...each, state: 'unchecked' } : each,
    ),
    ...own,
    ...(doctor?.flatMap(fromDoctor) ?? [
      notChecked(
        'service',
        'nothing that `doctor` checks was checked',
        'Give the settings of `run`',
      ),
    ]),
    ...(login ?? [
      notChecked(
        'test login',
        'none was asked for, so the edge and the voter roll were not tried',
        'Give --login-url and --certificate',
      ),
    ]),
  ];
  await printFindings(findings, options.json, ({ state, status }) =>
    state === 'ok' ? status : state,
  );

  const namesOf = (wanted: Finding['state']) =>
    [
      ...new Set(
        findings
          .filter(({ state }) => state === wanted)
          .map(({ check }) => check),
      ),
    ].join(', ');
  const [failing, skipped] = [namesOf('failing'), namesOf('unchecked')];
  if (!failing && getCommandContext().exitCode)
    getCommandContext().exitCode = 2;
  const verdict = failing
    ? `FAILING: ${failing}.`
    : getCommandContext().exitCode
      ? 'CANNOT TELL.'
      : `Nothing that was checked fails up to ${until.toJSON()}.`;
  printNote(`${verdict}${skipped && ` Not checked: ${skipped}.`}`);
}
