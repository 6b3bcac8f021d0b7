import { parseBody, type LoginBody } from '../../core/events/body.ts';

/** How names are shown and compared. `certificates/` has both functions. */
export interface NameTools {
  toReadableName(this: void, dn: string): string;
  toSearchText(this: void, text: string): string;
}

/** Keycloak's event types are in capitals, and Sequent's own kinds are not. */
const KEYCLOAK_TYPE = /^[A-Z][A-Z\d_]*$/;

/** The error and certificate of a Keycloak event; nothing for other rows. */
export function toLoginFields(row: { type: string; body: string }): LoginBody {
  if (!KEYCLOAK_TYPE.test(row.type)) return {};
  const fields = parseBody(row.body);
  // parseBody takes a leading word for the error, but "communications" is none.
  return row.type.includes('ERROR') ? fields : { ...fields, error: undefined };
}
