// What a program can rely on, read from a build as lines of text. A later
// release keeps its promise if it still gives every line.
import { jsonLines } from '../support/cli.ts';
import { leafCommands } from '../support/commands.ts';

/** A line ends in `!` for a part that a caller must give. */
export function describeCommands(program) {
  return leafCommands(program).flatMap(({ path, command }) => [
    path,
    ...command.registeredArguments.flatMap(({ required, variadic }, index) => [
      `${path} <${index}>`,
      ...(required ? [`${path} <${index}>!`] : []),
      ...(variadic ? [`${path} <${index}> takes many`] : []),
    ]),
    ...command.options.flatMap((option) => {
      const { long, required, mandatory, argChoices, defaultValue } = option;
      const flag = `${path} ${long}`;
      return [
        required ? `${flag} takes a value` : flag,
        ...(mandatory ? [`${flag}!`] : []),
        ...(argChoices ?? []).map((choice) => `${flag} ${choice}`),
        ...(defaultValue?.length
          ? [`${flag} defaults to ${defaultValue}`]
          : []),
      ];
    }),
  ]);
}

/** Each field, and its type where it is not null. */
export function describeJson(path, value) {
  if (value === null) return [path];
  const isArray = Array.isArray(value);
  const inner =
    typeof value === 'object'
      ? Object.entries(value).flatMap(([key, each]) =>
          describeJson(isArray ? `${path}[]` : `${path}.${key}`, each),
        )
      : [];
  return [path, `${path}: ${isArray ? 'array' : typeof value}`, ...inner];
}

export async function describeOutputs(cli, calls) {
  const lines = [];
  for (const [title, args] of Object.entries(calls)) {
    const { code, stdout } = await cli([...args, '--json']);
    lines.push(`${title} exits ${code}`);
    const values = /^[[{]\n/.test(stdout)
      ? [JSON.parse(stdout)]
      : jsonLines(stdout);
    lines.push(...values.flatMap((value) => describeJson(title, value)));
  }
  return [...new Set(lines)];
}

/** The commands that need only files, and the board in them. */
export function describeOfflineOutputs(cli, release, board) {
  const file = release.path;
  const at = ['--at', '2026-06-15T12:00:00Z'];
  const pinned = ['--public-key', file('board.pub')];
  const diagnose = ['diagnose', file('voter.pem'), ...at, '--bundle'];
  return describeOutputs(cli, {
    preview: ['preview', file('events.jsonl'), '--key-file', file('key.txt')],
    correlate: ['correlate', file('events.jsonl')],
    classify: ['classify', file('voter.pem')],
    'diagnose trusted': [...diagnose, file('bundle.pem')],
    'diagnose untrusted': [...diagnose, file('other-bundle.pem')],
    'truststore diff': [
      ...['truststore', 'diff', ...at],
      ...[file('bundle.pem'), file('other-bundle.pem')],
    ],
    search: ['search'],
    attempts: ['attempts'],
    export: ['export', '--board', board],
    checkpoint: ['checkpoint', '--board', board],
    prove: ['prove', '--board', board, '--row', '2'],
    'verify board': ['verify', '--board', board, ...pinned],
    'verify export': [
      ...['verify', file('export.csv'), ...pinned],
      ...['--checkpoint', file('checkpoint.txt')],
    ],
    'verify proof': ['verify', file('proof.txt'), ...pinned],
    'verify cut export': [
      ...['verify', file('cut-export.csv'), ...pinned],
      ...['--checkpoint', file('checkpoint.txt')],
    ],
    ...(release.format >= 2 && {
      'locked-out': ['locked-out', '--board', board],
      'access-record': ['access-record', file('access-record.jsonl')],
      'correlate with a log': [
        ...['correlate', file('events.jsonl')],
        ...['--keycloak-log', file('keycloak.log')],
      ],
      'prove consistency': [
        ...['prove', '--board', board],
        ...['--from', file('early-checkpoint.txt')],
      ],
      'verify consistency': [
        ...['verify', file('consistency.txt'), ...pinned],
        ...['--checkpoint', file('early-checkpoint.txt')],
      ],
      'verify sealed export': [
        ...['verify', file('sealed-export.jsonl'), ...pinned],
        ...['--witness', release.text('witness.txt')],
      ],
      'verify after a change of key': [
        ...['verify', file('new-key-export.jsonl'), ...pinned],
      ],
    }),
  });
}

export function describeServerOutputs(cli, { format, path }, board) {
  return describeOutputs(cli, {
    doctor: ['doctor'],
    replay: ['replay', '--closed', '2'],
    'dead-letters list': ['dead-letters', 'list'],
    'dead-letters replay': ['dead-letters', 'replay', '--code', 'not-json'],
    publish: ['publish', path('events.jsonl')],
    ...(format >= 2 && {
      'keycloak-log': ['keycloak-log', path('keycloak.log')],
    }),
    ...(format >= 3 && {
      compare: ['compare', '--board', board, path('keycloak-events.json')],
    }),
  });
}

export const CODEC_TOKEN = 'a-token-for-the-codec';

export const SERVICE_ROUTES = [
  'GET /healthz',
  'GET /readyz',
  'GET /metrics',
  'POST /codec/decode',
  `POST /codec/${CODEC_TOKEN}/decode`,
  `POST /codec/${CODEC_TOKEN}/encode`,
];

export const helpDeskRoutes = ({ format }, board) => [
  'GET /',
  `GET /?board=${board}`,
  `GET /voters?board=${board}`,
  'POST /voters',
  // A voter's link is made anew each time. A page that is gone would say 404.
  'POST /voter',
  'GET /diagnose',
  'POST /diagnose',
  'GET /sign-in',
  'POST /sign-in',
  'POST /sign-out',
  'GET /site.css',
  'GET /site.js',
  'GET /icon.svg',
  ...(format >= 2
    ? [
        ...['incidents', 'locked-out', 'log', 'banner'].map(
          (page) => `GET /${page}?board=${board}`,
        ),
        `GET /locked-out.csv?board=${board}&incomplete`,
        `GET /log.csv?board=${board}&incomplete`,
        'GET /?lang=es',
        'POST /sign-in/start',
        'POST /sign-in/callback',
      ]
    : []),
];

export async function describeRoutes(url, routes) {
  const lines = [];
  for (const route of routes) {
    const [method, path] = route.split(' ');
    const body = path.startsWith('/codec')
      ? '{"payloads":[]}'
      : new URLSearchParams({ voter: 'munoz' });
    const response = await fetch(new URL(path, url), {
      method,
      body: method === 'POST' ? body : undefined,
      redirect: 'manual',
    });
    const type = response.headers.get('content-type')?.split(';')[0];
    lines.push(`${route} gives ${response.status} ${type ?? 'nothing'}`);
    await response.arrayBuffer();
  }
  return lines;
}

/** Each metric's type, and the labels of each series. */
export function describeMetrics(text) {
  const lines = text
    .split('\n')
    .filter((line) => /^(# TYPE )?electoral_log_/.test(line))
    .map((line) =>
      line.startsWith('#')
        ? line.slice('# TYPE '.length)
        : line.replace(/="[^"]*"/g, '').split(' ')[0],
    );
  return [...new Set(lines)];
}

/** What a program written against `saved` would trip over today. */
export function breaksOf(saved, today) {
  const [old, current] = [new Set(saved), new Set(today)];
  const isKnown = (path) =>
    saved.some(
      (line) =>
        line.startsWith(path) && /^([:.<[( !]|$)/.test(line.slice(path.length)),
    );
  const gone = saved.filter(
    (line) => !line.endsWith('!') && !current.has(line),
  );
  const demanded = today.filter(
    (line) =>
      line.endsWith('!') &&
      !old.has(line) &&
      isKnown(line.replace(/(\.\w+| ?<\d>| --[\w-]+)!$/, '')),
  );
  return [
    ...gone.map((line) => `gone: ${line}`),
    ...demanded.map((line) => `now required: ${line}`),
  ];
}
