/** How a certificate was written down. */
export type Form =
  | 'der'
  | 'pem'
  | 'one-line-pem'
  | 'base64'
  | 'percent-encoded-pem'
  | 'percent-encoded-base64'
  | 'envoy'
  | 'rfc-9440';

const ENVOY_START = /^(?:By|Hash|Cert|Chain|Subject|URI|DNS)=/i;
const ENVOY_PAIR = /(?:^|([;,]))\s*(\w+)=(?:"((?:[^"\\]|\\.)*)"|([^;,]*))/gy;
const PERCENT_ESCAPE = /%([\da-f]{2})/gi;
const PEM_OVER_LINES = /-----BEGIN [^-]{1,40}-----[ \t]*[\r\n]/;
// JSON inside a JSON string has its backslashes doubled.
const JSON_ESCAPE = /\\{1,4}(u[\dA-Fa-f]{4}|[/fnrt])/g;

/** Takes a proxy's wrapping off, which leaves PEM or a list of base64. */
export function unwrapHeader(written: string): { form: Form; text: string } {
  // Left by JSON around the value, or by copying the value out of JSON.
  const value = written.replace(
    JSON_ESCAPE,
    (_escape, code: string) => JSON.parse(`"\\${code}"`) as string,
  );
  if (PEM_OVER_LINES.test(value)) return { form: 'pem', text: value };
  if (ENVOY_START.test(value)) {
    return { form: 'envoy', text: decodePercent(readEnvoyValue(value)) };
  }
  if (/^:[\w+/=]+:/.test(value)) {
    return { form: 'rfc-9440', text: value.replaceAll(':', '') };
  }
  // Twice, for a value that passed two proxies.
  const text = decodePercent(decodePercent(value));
  const isPem = text.includes('-----BEGIN');
  if (text === value) return { form: isPem ? 'one-line-pem' : 'base64', text };
  const form = isPem ? 'percent-encoded-pem' : 'percent-encoded-base64';
  return { form, text };
}

function decodePercent(text: string): string {
  // Most proxies leave the `+` of base64 as it is; a form encoder never does.
  const spaced = text.includes('-----BEGIN+')
    ? text.replaceAll('+', ' ')
    : text;
  return spaced.replace(PERCENT_ESCAPE, (_escape, hex: string) =>
    String.fromCharCode(parseInt(hex, 16)),
  );
}

// Each hop appends an element after a comma, so the client's comes first.
function readEnvoyValue(header: string): string {
  const found = { cert: '', chain: '' };
  for (const [, separator, key = '', quoted, bare] of header.matchAll(
    ENVOY_PAIR,
  )) {
    if (separator === ',' && (found.cert || found.chain)) break;
    const name = key.toLowerCase();
    if (name === 'cert' || name === 'chain') found[name] = quoted ?? bare ?? '';
  }
  return found.cert + found.chain;
}
