import { join } from 'node:path';

/** `npm run build` bundles the workflows twice: failures plain and encrypted. */
export function workflowBundle(encrypted: boolean): { codePath: string } {
  const name = encrypted ? 'bundle-encrypted.js' : 'bundle.js';
  return { codePath: join(import.meta.dirname, '../../workflows', name) };
}
