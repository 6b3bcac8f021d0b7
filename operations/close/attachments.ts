// The files of an archive that do not come from the ledger.

import { X509Certificate } from 'node:crypto';
import type { Draft } from '../../audit/archive/draft.ts';
import type { CatalogueSources } from '../../clients/catalogue.ts';
import type { DeadLetter } from '../../clients/queue/dead-letters.ts';
import { codeOf, messageOf } from '../../core/input/errors.ts';
import { countOf } from '../../core/words/words.ts';
import { BundleSource } from '../../diagnosis/certificates/bundle-source.ts';
import type { Board } from '../../ledger/select.ts';
import { bundleLocation, type BundleSettings } from '../../settings/bundles.ts';
import { findAddress } from '../board-address.ts';
import { visitBoardLetters } from '../board-letters.ts';
import type { Pipeline } from '../drain.ts';
import { findOpenWork } from './settle.ts';
import type { Remarks } from './write-archive.ts';

/** As PEM, since a truststore can hold private keys too. */
export async function attachBundle(
  { event, password }: BundleSettings,
  sources: CatalogueSources,
  board: Board,
  draft: Draft,
  { open, unchecked }: Remarks,
): Promise<void> {
  const remark = { code: 'ca-bundle', text: 'the archive has no CA bundle' };
  if (!event) return void unchecked.push(remark);
  let pem: string[];
  try {
    const id = event.includes('{event}')
      ? (await findAddress(sources, board)).electionEventId
      : '';
    const bundle = await new BundleSource({ password }).load(
      bundleLocation(event, id),
    );
    pem = bundle.map(({ der }) => new X509Certificate(der).toString());
  } catch (error) {
    // With a file for each election, one without certificates has none.
    const hasNone =
      event.includes('{event}') && codeOf((error as Error).cause) === 'ENOENT';
    if (hasNone) unchecked.push(remark);
    else open.push({ ...remark, detail: messageOf(error) });
    return;
  }
  await draft.append('ca-bundle.pem', pem.join(''));
}

/** Looks at the pipeline once more, since a resumed close may be days old, and keeps the letters. */
export async function attachDeadLetters(
  pipeline: Pipeline,
  board: Board,
  draft: Draft,
  { open, unchecked }: Remarks,
): Promise<void> {
  open.push(...(await findOpenWork(pipeline, board)));
  let writing = Promise.resolve();
  const visit = ({ content, ...rest }: DeadLetter) => {
    const line = { ...rest, content_base64: content.toString('base64') };
    writing = draft.appendSalted(
      'dead-letters.jsonl',
      `${JSON.stringify(line)}\n`,
    );
    return writing;
  };
  const { nobodys } = await visitBoardLetters(pipeline.queue, board.name, {
    visit,
  }).catch(async (error: unknown) => {
    // A disk's fault must end the close, even a forced one.
    await writing;
    const text = 'the dead letters could not be read';
    open.push({ code: 'dead-letters', text, detail: messageOf(error) });
    return { nobodys: 0 };
  });
  if (nobodys === 0) return;
  const text = `${countOf(nobodys, 'dead letter')} could not be read as an event of any election, and may be this one's`;
  unchecked.push({ code: 'dead-letters', text });
}
