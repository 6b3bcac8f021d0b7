import { LRUCache } from 'lru-cache';
import { z } from 'zod';
import { messageOf } from '../../core/input/errors.ts';
import type { MasterSecretSettings } from '../../settings/lookups.ts';

const NAME = 'master_secret';
const TIMEOUT_MS = 10_000;
const REFRESH_MS = 5 * 60_000;

const vaultReply = z.object({
  data: z.object({
    data: z.string().optional().catch(undefined),
    value: z.string().optional(),
  }),
});

async function fromVault(url: string, token: string) {
  const response = await fetch(`${url.replace(/\/$/, '')}/v1/secrets/${NAME}`, {
    headers: { authorization: `Bearer ${token}` },
    signal: AbortSignal.timeout(TIMEOUT_MS),
  });
  if (!response.ok) throw new Error(`Vault answered ${response.status}`);
  const reply = vaultReply.safeParse(await response.json().catch(() => null));
  return reply.data?.data.data ?? reply.data?.data.value;
}

async function fromAws(prefix: string) {
  const aws = await import('@aws-sdk/client-secrets-manager');
  const client = new aws.SecretsManagerClient();
  try {
    const { SecretString } = await client.send(
      new aws.GetSecretValueCommand({ SecretId: prefix + NAME }),
      { abortSignal: AbortSignal.timeout(TIMEOUT_MS) },
    );
    return SecretString;
  } finally {
    client.destroy();
  }
}

async function readHex(settings: MasterSecretSettings) {
  switch (settings.backend) {
    case 'EnvVarMasterSecret':
      return settings.hex;
    case 'HashiCorpVault':
      return fromVault(settings.url, settings.token);
    case 'AwsSecretManager':
      return fromAws(settings.prefix);
  }
}

export async function fetchMasterSecret(
  settings: MasterSecretSettings,
): Promise<Buffer> {
  try {
    const hex = (await readHex(settings))?.trim() ?? '';
    if (/^[\da-f]{64}$/i.test(hex)) return Buffer.from(hex, 'hex');
    throw new Error('it is not 64 hex digits');
  } catch (error) {
    const { cause = error } = error as { cause?: unknown };
    throw new Error(
      `no master secret from ${settings.backend}: ${messageOf(cause)}`,
      { cause: error },
    );
  }
}

/**
 * Keeps the last secret that was read, so that a sealed Vault or an expired
 * token stops no write. Only the first read is waited for.
 */
export class MasterSecretCache {
  private readonly cache: LRUCache<string, Buffer>;

  constructor(settings: MasterSecretSettings, warn: (message: string) => void) {
    const fetchMethod = (_: string, last?: Buffer) =>
      fetchMasterSecret(settings).catch((error: unknown) => {
        if (!last) throw error;
        warn(
          `${messageOf(error)}. The last one stays in use, but a restart would stop all writes`,
        );
        return last;
      });
    this.cache = new LRUCache({
      max: 1,
      ttl: REFRESH_MS,
      allowStale: true,
      fetchMethod,
    });
  }

  get(): Promise<Buffer> {
    return this.cache.forceFetch(NAME);
  }
}
