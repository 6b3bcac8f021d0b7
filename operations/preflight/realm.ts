// A realm, in the form of Keycloak's export. The admin API is read into the same form.

import { z } from 'zod';
import type { KeycloakAdmin } from '../../clients/keycloak.ts';
import { isBoardOfRealm } from '../../core/events/election-event.ts';
import { InputError } from '../../core/input/errors.ts';
import { fileLabel, MEBIBYTE, readText } from '../../core/input/files.ts';

const MAX_EXPORT_BYTES = 64 * MEBIBYTE;

const Config = z.record(z.string(), z.coerce.string());
const Execution = z.object({
  requirement: z.string(),
  priority: z.number().default(0),
  authenticator: z.string().nullish(),
  authenticatorConfig: z.string().nullish(),
  flowAlias: z.string().nullish(),
});
const Flow = z.object({
  id: z.string().optional(),
  alias: z.string(),
  topLevel: z.boolean().default(false),
  authenticationExecutions: z.array(Execution).default([]),
});
const Clients = z.array(
  z.object({
    enabled: z.boolean().default(true),
    authenticationFlowBindingOverrides: z
      .object({ browser: z.string().optional() })
      .default({}),
  }),
);
// The defaults are those of Keycloak's import.
const Realm = z.object({
  realm: z.string(),
  enabled: z.boolean().default(false),
  browserFlow: z.string().default('browser'),
  eventsEnabled: z.boolean().default(false),
  eventsExpiration: z.number().nullish(),
  enabledEventTypes: z.array(z.string()).default([]),
  eventsListeners: z.array(z.string()).default([]),
  authenticationFlows: z.array(Flow),
  authenticatorConfig: z
    .array(z.object({ alias: z.string(), config: Config.default({}) }))
    .default([]),
  /** Absent unless the export or the account has them. */
  clients: Clients.optional(),
});

export type Realm = z.infer<typeof Realm>;
export type Config = z.infer<typeof Config>;

/** Java's reading of a setting. */
export const isOn = (value: string | undefined) =>
  value?.toLowerCase() === 'true';

/** An export has one realm, or a list of them. */
export async function readExport(path: string, board: string): Promise<Realm> {
  const text = await readText(path, MAX_EXPORT_BYTES);
  const refuse = (problem: string) =>
    new InputError(`${fileLabel(path)} ${problem}`);
  let all: unknown[];
  try {
    all = [JSON.parse(text)].flat();
  } catch {
    throw refuse("is not valid JSON, as Keycloak's export of a realm is");
  }
  const own = all.find((each) =>
    isBoardOfRealm(
      board,
      Realm.pick({ realm: true }).safeParse(each).data?.realm ?? '',
    ),
  );
  if (!own)
    throw refuse(`has no realm tenant-<id>-event-<id> of board ${board}`);
  const { data, error } = Realm.safeParse(own);
  if (data) return data;
  throw refuse(
    `is no whole export of a realm: check its field ${error.issues[0]?.path.join('.')}`,
  );
}

const Listed = z.array(
  z.object({
    level: z.number(),
    requirement: z.string(),
    displayName: z.string().default(''),
    authenticationFlow: z.boolean().default(false),
    providerId: z.string().optional(),
    authenticationConfig: z.string().optional(),
  }),
);

/** Keycloak's own export needs the right to manage the realm. This needs `view-realm`. */
export async function fetchRealm(
  keycloak: KeycloakAdmin,
  board: string,
): Promise<Realm> {
  const name = await keycloak.findRealm(board);
  const get = <T>(schema: z.ZodType<T>, path = '') =>
    keycloak.getJson(schema, `/${name}${path}`);
  const flows: Realm['authenticationFlows'] = [];
  const configs = new Set<string>();
  for (const top of await get(z.array(Flow), '/authentication/flows')) {
    const path = [
      { ...top, authenticationExecutions: [] } as z.infer<typeof Flow>,
    ];
    flows.push(...path);
    // It lists each sub-flow's steps after it, one level deeper.
    for (const step of await get(
      Listed,
      `/authentication/flows/${encodeURIComponent(top.alias)}/executions`,
    )) {
      const {
        level,
        requirement,
        displayName: alias,
        providerId,
        authenticationConfig: config,
      } = step;
      const flowAlias = step.authenticationFlow ? alias : undefined;
      path[level]?.authenticationExecutions.push({
        requirement,
        priority: 0,
        flowAlias,
        authenticator: providerId,
        authenticatorConfig: config,
      });
      if (config) configs.add(config);
      if (flowAlias)
        flows.push(
          (path[level + 1] = {
            alias,
            topLevel: false,
            authenticationExecutions: [],
          }),
        );
    }
  }
  const authenticatorConfig = [];
  for (const alias of configs) {
    const { config } = await get(
      z.object({ config: Config.default({}) }),
      `/authentication/config/${encodeURIComponent(alias)}`,
    );
    authenticatorConfig.push({ alias, config });
  }
  const clients = await get(Clients, '/clients').catch(() => []);
  return {
    ...(await get(Realm.omit({ authenticationFlows: true }))),
    authenticationFlows: flows,
    authenticatorConfig,
    clients: clients.length > 0 ? clients : undefined,
  };
}
