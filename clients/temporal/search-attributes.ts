import { status } from '@grpc/grpc-js';
import type { Client } from '@temporalio/client';
import {
  SEARCH_ATTRIBUTE_CLI_TYPES,
  SEARCH_ATTRIBUTES,
} from '../../core/events/search-attributes.ts';
import { codeOf } from '../../core/input/errors.ts';
import { describeTemporalError } from './client.ts';

function isInvalidArgument(error: unknown): boolean {
  const { cause } = error as { cause?: unknown };
  return codeOf(cause ?? error) === status.INVALID_ARGUMENT;
}

/** Whether Temporal refused a start because it does not know an attribute. */
export function isAttributeRefusal(error: unknown): boolean {
  return (
    isInvalidArgument(error) &&
    /search attribute/i.test(describeTemporalError(error))
  );
}

/** Asks with a query: Temporal Cloud does not let a worker list attributes. */
export async function hasSearchAttributes(client: Client): Promise<boolean> {
  const query = Object.values(SEARCH_ATTRIBUTES)
    .map(({ name }) => `${name} = 'probe'`)
    .join(' AND ');
  try {
    await client.workflow.count(query);
    return true;
  } catch (error) {
    if (isInvalidArgument(error)) return false;
    throw error;
  }
}

export function registerCommand(namespace: string): string {
  const flags = Object.entries(SEARCH_ATTRIBUTE_CLI_TYPES).map(
    ([name, type]) => `--name ${name} --type ${type}`,
  );
  return `temporal operator search-attribute create --namespace ${namespace} ${flags.join(' ')}`;
}
