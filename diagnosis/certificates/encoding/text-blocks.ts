import { InputError } from '../../../core/input/errors.ts';
import { decodeText } from '../../../core/input/text.ts';
import { looksLikeDer } from './containers.ts';
import { isKeyStore } from './key-stores.ts';

const PEM_BLOCK = /-----BEGIN ([^-]{1,40})-----([^-]*)(-----END )?/g;
const CERTIFICATE_END = /-----END CERTIFICATE-----/g;
const CERTIFICATE_LABEL =
  /^(?:(?:X\.?509 |TRUSTED )?CERTIFICATE|PKCS ?#?7.*|CMS)$/;
const WHITE_SPACE = /\s/g;
const BASE64 = /^[\w+/-]+={0,2}$/;
// JSON, or a Kubernetes manifest, and the values in it that are long enough.
const DOCUMENT = /^[[{]|^kind: /m;
const BASE64_VALUE = /[A-Za-z\d+/]{200,}/g;
const TRUSTED_LIST = /<(?:\w+:)?TrustServiceStatusList\b/;

const NO_CERTIFICATE =
  'it holds no certificate in PEM, DER, base64, PKCS#7 or header form';
export const DAMAGED = 'is damaged or cut short';

/**
 * The bytes of each certificate block in PEM, or of each base64 value. Such a
 * value may be a whole file, as in a Kubernetes Secret.
 */
export function* decodeBlocks(text: string): Generator<Buffer> {
  if (TRUSTED_LIST.test(text)) {
    throw new InputError(
      'it is an EU trusted list (ETSI XML), which Keycloak does not read and which also lists withdrawn CAs. ' +
        'To convert it, put the X509Certificate value of each CA that the election accepts between the lines ' +
        '-----BEGIN CERTIFICATE----- and -----END CERTIFICATE-----, and add their roots',
    );
  }
  if (text.includes('-----BEGIN ')) yield* decodePem(text);
  else if (DOCUMENT.test(text)) yield* decodeDocument(text);
  else yield* decodeList(text);
}

function* decodePem(text: string): Generator<Buffer> {
  let blocks = 0;
  let otherLabel: string | undefined;
  for (const [, label = '', body = '', end] of text.matchAll(PEM_BLOCK)) {
    if (!CERTIFICATE_LABEL.test(label)) {
      otherLabel ??= label;
      continue;
    }
    blocks++;
    const base64 = body.replace(WHITE_SPACE, '');
    if (!end || !BASE64.test(base64)) {
      throw new InputError(`its PEM block ${blocks} ${DAMAGED}`);
    }
    yield Buffer.from(base64, 'base64');
  }
  if (blocks < (text.match(CERTIFICATE_END)?.length ?? 0)) {
    throw new InputError(`the BEGIN line of a PEM block ${DAMAGED}`);
  }
  if (blocks > 0) return;
  throw new InputError(
    otherLabel
      ? `it holds a block of type ${otherLabel} and no certificate`
      : `its PEM ${DAMAGED}`,
  );
}

function* decodeList(text: string): Generator<Buffer> {
  const compact = text.replace(WHITE_SPACE, '');
  for (const [item] of compact.matchAll(/[^,=]+/g)) {
    const blocks = BASE64.test(item) && decodeValue(item);
    if (!blocks) throw new InputError(NO_CERTIFICATE);
    yield* blocks;
  }
}

function* decodeDocument(text: string): Generator<Buffer> {
  let values = 0;
  for (const [value] of text.matchAll(BASE64_VALUE)) {
    const blocks = decodeValue(value);
    if (!blocks) continue;
    values++;
    yield* blocks;
  }
  if (values === 0) throw new InputError(NO_CERTIFICATE);
}

function decodeValue(base64: string): Iterable<Buffer> | undefined {
  const bytes = Buffer.from(base64, 'base64');
  if (looksLikeDer(bytes) || isKeyStore(bytes)) return [bytes];
  const file = decodeText(bytes, { replaceInvalid: true });
  return /CERTIFICATE-----|PKCS7-----/.test(file) ? decodePem(file) : undefined;
}
