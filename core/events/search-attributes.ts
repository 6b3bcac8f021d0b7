/** The search attributes of our workflows, with their types in Temporal. */
export const SEARCH_ATTRIBUTES = {
  board: { name: 'ElectoralBoard', type: 'KEYWORD' },
  eventType: { name: 'ElectoralEventType', type: 'KEYWORD_LIST' },
  outcome: { name: 'ElectoralOutcome', type: 'KEYWORD' },
} as const;

/** Name and type of each, as the Temporal CLI spells them. */
export const SEARCH_ATTRIBUTE_CLI_TYPES = Object.fromEntries(
  Object.values(SEARCH_ATTRIBUTES).map(({ name, type }) => [
    name,
    type === 'KEYWORD' ? 'Keyword' : 'KeywordList',
  ]),
);
