import type { Client } from '@temporalio/client';
import type { TemporalSettings } from '../../settings/connections.ts';
import { withTemporal } from '../../clients/temporal/client.ts';
import { probeTemporal } from '../../clients/temporal/progress.ts';
import {
  hasSearchAttributes,
  registerCommand,
} from '../../clients/temporal/search-attributes.ts';
import {
  attempt,
  failed,
  ok,
  warning,
  type Finding,
} from '../checks/finding.ts';

const READ_ACCESS = 'Give the client read and write access to the namespace';

export async function checkTemporal(
  settings: TemporalSettings,
): Promise<Finding[]> {
  const check = `Temporal ${settings.address}`;
  return withTemporal(settings, async (client) => [
    ok(check, 'connected'),
    ...(await checkNamespace(client, settings)),
    settings.payloadKeys[0]
      ? ok('encryption', `payloads use key ${settings.payloadKeys[0].id}`)
      : warning(
          'encryption',
          "Temporal stores voters' names unencrypted",
          'Set ELECTORAL_LOG_PAYLOAD_KEYS=k1:$(openssl rand -base64 32)',
        ),
  ]).catch((error: unknown) => [
    failed(
      check,
      error,
      'Check TEMPORAL_ADDRESS, and TEMPORAL_API_KEY or the TEMPORAL_TLS_* files',
    ),
  ]);
}

async function checkNamespace(
  client: Client,
  { namespace }: TemporalSettings,
): Promise<Finding[]> {
  const found = await attempt(
    'namespace',
    `Set TEMPORAL_NAMESPACE, or run: temporal operator namespace create --namespace ${namespace} --retention 30d`,
    async () => {
      const { config } = await client.workflowService.describeNamespace({
        namespace,
      });
      const days =
        Number(config?.workflowExecutionRetentionTtl?.seconds) / 86400;
      return `${namespace} keeps closed workflows for ${days} days`;
    },
  );
  if (found.status === 'failed') return [found];
  return [
    found,
    await attempt("Temporal's database", "Check the server's own log", () =>
      probeTemporal(client).then(() => 'answers'),
    ),
    await attempt('search attributes', READ_ACCESS, async () =>
      (await hasSearchAttributes(client))
        ? 'registered'
        : warning(
            'search attributes',
            'missing, so the UI cannot filter by board, type or outcome',
            registerCommand(namespace),
          ),
    ),
  ];
}
