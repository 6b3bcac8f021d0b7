import type { Command } from 'commander';

/** The groups of `--help`, in the order of the README's table. */
const GROUPS: Record<string, string[]> = {
  Running: ['dev', 'run', 'web', 'access-record', 'publish', 'preview'],
  'Failed logins': [
    'incidents',
    'locked-out',
    'report',
    'attempts',
    'correlate',
    'keycloak-log',
    'classify',
    'diagnose',
    'truststore',
  ],
  Auditing: [
    'search',
    'export',
    'verify',
    'compare',
    'checkpoint',
    'prove',
    'change-key',
  ],
  Operating: ['preflight', 'doctor', 'dead-letters', 'recover', 'replay'],
  Closing: ['close', 'erase'],
};

/** The arguments of an example, by the command's whole name. */
export const EXAMPLES: Record<string, string[]> = {
  dev: ['--demo --once'],
  run: ['--settings production.env --role worker'],
  web: ['--port 8234'],
  'access-record': [
    '--staff marta --since 2026-03-02',
    '--voter 12345678Z --json',
  ],
  publish: ['events.jsonl'],
  preview: ['events.jsonl --key-file board.key'],
  preflight: ['--board BOARD --until 2027-05-23T20:00+02:00'],
  incidents: ['--open'],
  'locked-out': [
    '--cause crl-out-of-date',
    '--board BOARD --csv > to-call.csv',
  ],
  report: [
    '--board BOARD --public-key board.pub --checkpoint kept.txt --language es --output report.html',
  ],
  attempts: ['--board BOARD --json'],
  correlate: [
    'keycloak.log',
    'events.jsonl --keycloak-log node1.log --keycloak-log node2.log.gz',
  ],
  'keycloak-log': ['--follow /opt/keycloak/data/log/keycloak.log'],
  classify: ['voter.pem'],
  diagnose: [
    'voter.pem --bundle bundle.pem',
    'voter.pem --bundle bundle.pem --crl ca.crl --keycloak-log keycloak.log',
  ],
  'truststore diff': ['bundle.pem edge.pem --days 60'],
  search: ['--type LOGIN_ERROR --subject garcia --since 2026-03-02'],
  export: ['--board BOARD > board.csv', '--board BOARD --seals > board.jsonl'],
  verify: [
    'board.csv --public-key board.pub --checkpoint kept.txt',
    'archive/public row-42.json --public-key board.pub',
  ],
  compare: ['--board BOARD', 'page-*.json --board BOARD --add-missing'],
  checkpoint: ['--board BOARD > kept.txt'],
  prove: [
    '--board BOARD --row 42 > row-42.txt',
    '--board BOARD --from kept.txt > growth.txt',
    'archive --row 42 > row-42.json',
  ],
  'change-key': ['--board BOARD --old-key old.key'],
  doctor: ['--settings production.env'],
  'dead-letters list': ['--code not-json'],
  'dead-letters replay': ['--code unknown-election-event'],
  recover: ['--dry-run'],
  replay: ['--closed 500'],
  close: ['--board BOARD --output archive --language es'],
  erase: ['--board BOARD --archive archive --yes > receipt.txt'],
};

function addExamples(command: Command, path: string): void {
  const lines = Object.entries(EXAMPLES)
    .filter(([name]) => `${name} `.startsWith(`${path} `))
    .flatMap(([name, examples]) =>
      examples.map((example) => `  electoral-log ${name} ${example}`),
    );
  const title = lines.length > 1 ? 'Examples' : 'Example';
  command.addHelpText('after', `\n${title}:\n${lines.join('\n')}`);
  for (const child of command.commands) {
    addExamples(child, `${path} ${child.name()}`);
  }
}

/** Groups the commands by what they are for, and gives each its examples. */
export function arrangeHelp(program: Command): void {
  const order = Object.values(GROUPS).flat();
  // Commander lists groups, and the commands in them, as it holds them.
  (program.commands as Command[]).sort(
    (a, b) => order.indexOf(a.name()) - order.indexOf(b.name()),
  );
  for (const command of program.commands) {
    const [group] =
      Object.entries(GROUPS).find(([, names]) =>
        names.includes(command.name()),
      ) ?? [];
    if (group) command.helpGroup(`${group}:`);
    addExamples(command, command.name());
  }
  program
    .commandsGroup('Help:')
    .helpCommand('help [command]', "show a command's flags, and an example");
}
