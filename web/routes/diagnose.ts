import { diagnose } from '../../diagnosis/certificates/diagnose.ts';
import {
  identifyWrongFile,
  type WrongFile,
} from '../../diagnosis/certificates/encoding/file-kinds.ts';
import { MAX_CERTIFICATE_INPUT_BYTES } from '../../diagnosis/certificates/limits.ts';
import { InputError } from '../../core/input/errors.ts';
import { dependsOnBoard, loadBundles } from '../board-bundles.ts';
import { toTime } from '../filters.ts';
import { openFrame, type Frame } from '../frame.ts';
import { readForm, SMALL_FORM, textOf, type FormLimit } from '../http/form.ts';
import { Refusal } from '../http/reply.ts';
import type { Visit } from '../site.ts';
import { boardListPage } from '../views/board-list.ts';
import { diagnoseForm, diagnosisCards } from '../views/diagnosis.ts';
import type { Content } from '../views/html.ts';
import { page } from '../views/layout.ts';
import { nextStep, notice, technicalDetail } from '../views/notices.ts';

const UPLOAD: FormLimit = {
  bytes: MAX_CERTIFICATE_INPUT_BYTES + SMALL_FORM.bytes,
  message: 'diagnose.tooLarge',
};

function formPage(frame: Frame, above: Content, status = 200): Response {
  const { board } = frame.choice;
  if (!board && dependsOnBoard(frame.site)) return boardListPage(frame);
  return page(frame, [above, diagnoseForm(frame.words, board?.name)], {
    status,
  });
}

function missingBundle({ words }: Visit, cause: string): Content {
  return notice(
    'warn',
    words.say('diagnose.noBundle'),
    words.say('diagnose.noBundleText'),
    technicalDetail(words, cause),
  );
}

export async function showDiagnoseForm(visit: Visit): Promise<Response> {
  const { event } = visit.site.settings.bundles;
  const warning =
    !event && missingBundle(visit, 'ELECTORAL_LOG_CA_BUNDLE is not set');
  return formPage(await openFrame(visit, '/diagnose'), warning);
}

async function readSubmission(visit: Visit) {
  const form = await readForm(visit, UPLOAD);
  const file = form.get('file');
  const pasted = textOf(form, 'pasted');
  const hasFile = file !== null && typeof file !== 'string' && file.size > 0;
  if (hasFile === (pasted !== '')) {
    throw new Refusal(400, 'diagnose.either');
  }
  const time = textOf(form, 'at');
  const atMs = toTime(time);
  if (time && atMs === undefined) {
    throw new Refusal(400, 'diagnose.badTime');
  }
  return {
    certificate: hasFile ? Buffer.from(await file.arrayBuffer()) : pasted,
    at: atMs === undefined ? undefined : new Date(atMs),
  };
}

function wrongFileNotice({ words }: Visit, kind: WrongFile): Content {
  const isSecret = kind === 'keyStore' || kind === 'privateKey';
  const text = words.say(isSecret ? 'diagnose.secret' : 'diagnose.document');
  return notice(
    'bad',
    words.say(`diagnose.${kind}`),
    text,
    nextStep(words, words.say('diagnose.export')),
  );
}

async function check(frame: Frame): Promise<Response> {
  const { site, words } = frame;
  const submission = await readSubmission(frame);
  const kind = identifyWrongFile(submission.certificate);
  const wrongFile = kind && wrongFileNotice(frame, kind);
  if (kind && !submission.certificate.includes('CERTIFICATE-----'))
    return formPage(frame, wrongFile, 400);
  let bundles;
  try {
    bundles = await loadBundles(site, frame.choice.board);
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    return formPage(
      frame,
      [wrongFile, missingBundle(frame, error.message)],
      503,
    );
  }
  const { edgeProblem, ...trusted } = bundles;
  const { certTypes } = site.settings;
  let diagnosis;
  try {
    diagnosis = await diagnose({ ...submission, ...trusted, certTypes });
  } catch (error) {
    if (!wrongFile) throw error;
    return formPage(frame, wrongFile, 400);
  }
  return formPage(frame, [
    wrongFile,
    edgeProblem &&
      notice(
        'warn',
        words.say('diagnose.noEdge'),
        words.say('diagnose.noEdgeText'),
        technicalDetail(words, edgeProblem),
      ),
    diagnosisCards(words, diagnosis),
  ]);
}

/** What was sent is never shown again: it could hold a private key. */
export async function runDiagnosis(visit: Visit): Promise<Response> {
  const frame = await openFrame(visit, '/diagnose');
  try {
    return await check(frame);
  } catch (error) {
    const { words } = visit;
    const title = words.say('diagnose.nothing');
    if (error instanceof Refusal) {
      const text = words.say(error.key);
      return formPage(frame, notice('bad', title, text), error.status);
    }
    if (!(error instanceof InputError)) throw error;
    const text = words.say('diagnose.unreadable');
    const detail = technicalDetail(words, error.message);
    return formPage(frame, notice('bad', title, text, detail), 400);
  }
}
