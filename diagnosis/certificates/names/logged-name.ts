// Keycloak's X.509 step logs a DN as Bouncy Castle or the JDK prints it for
// people. The two differ in order, keywords and quoting, but not in the values.

import { isLoggedAs } from '../../../core/events/join-record.ts';
import { toText } from './string-types.ts';
import type { Attribute, Name } from './name.ts';

const VALUE = /=((?:"(?:\\.|[^"\\])*"|\\.|[^,+\\])*)/gs;

export function isLoggedName(name: Name, logged: string): boolean {
  const values = Array.from(logged.matchAll(VALUE), ([, value = '']) =>
    value
      .trim()
      .replace(/^"(.*)"$/s, '$1')
      .replace(/\\(.|$)/gs, '$1')
      .trim(),
  );
  return [name.flat(), name.toReversed().flat()].some(
    (attributes) =>
      attributes.length === values.length &&
      attributes.every((each, at) => isLoggedValue(each, values[at] ?? '')),
  );
}

function isLoggedValue({ value }: Attribute, logged: string): boolean {
  const text = toText(value);
  return (
    logged.toLowerCase() === `#${value.bytes.toString('hex')}` ||
    (text !== undefined && isLoggedAs(text.trim(), logged))
  );
}
