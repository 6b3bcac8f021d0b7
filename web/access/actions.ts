/** What the access record tells apart. */
export const ACTIONS = [
  'search',
  'open',
  'list',
  'export',
  'sign-in',
  'sign-in-refused',
  'sign-out',
  'erase',
] as const;

export type Action = (typeof ACTIONS)[number];
