import type { Bundle } from '../diagnosis/certificates/certificate.ts';
import { InputError, messageOf } from '../core/input/errors.ts';
import { bundleLocation } from '../settings/bundles.ts';
import { findElectionEventId } from '../core/events/election-event.ts';
import type { OpenBoard } from './boards.ts';
import { readPosition } from '../board-index/database.ts';
import type { Site } from './site.ts';

export interface BoardBundles {
  bundle: Bundle;
  edgeBundle?: Bundle;
  /** Why the edge truststore is missing, although it is configured. */
  edgeProblem?: string;
}

export function dependsOnBoard({ settings }: Site): boolean {
  return settings.bundles.event?.includes('{event}') ?? false;
}

async function locate(template: string, board?: OpenBoard): Promise<string> {
  if (!template.includes('{event}')) return template;
  await board?.index.refresh();
  const eventId =
    board &&
    (board.index.query(readPosition).election_event_id ??
      findElectionEventId(board.name));
  if (!eventId) throw new InputError('no row names the election event yet');
  return bundleLocation(template, eventId);
}

/** Locations come from the settings and the ledger, never from a visitor. */
export async function loadBundles(
  { settings, bundles }: Site,
  board?: OpenBoard,
): Promise<BoardBundles> {
  const { event, edge } = settings.bundles;
  if (!event) throw new InputError('ELECTORAL_LOG_CA_BUNDLE is not set');
  const bundle = await bundles.load(await locate(event, board));
  try {
    return { bundle, edgeBundle: edge ? await bundles.load(edge) : undefined };
  } catch (error) {
    return { bundle, edgeProblem: messageOf(error) };
  }
}
