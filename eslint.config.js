import { basename } from 'node:path';
import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import globals from 'globals';
import tseslint from 'typescript-eslint';

// What each folder may import of ours: the table in docs/architecture.md.
const basics = ['input', 'concurrency', 'events', 'statements', 'words'];
const core = [...basics, 'certificates', 'keycloak-log', 'ledger', 'audit'];
const connected = [...core, 'activities', 'workflows', 'settings', 'clients'];
const allowedImports = {
  'core/input': [],
  'core/concurrency': [],
  // Only where it explains a failure, which no workflow does.
  'core/events': ['words'],
  'core/statements': ['events'],
  'core/words': ['input'],
  dev: [],
  'diagnosis/keycloak-log': ['input', 'concurrency', 'events'],
  'diagnosis/certificates': ['input', 'events', 'words', 'keycloak-log'],
  ledger: ['concurrency', 'events', 'statements', 'words'],
  audit: [...basics, 'ledger'],
  activities: core,
  workflows: ['events'],
  settings: core,
  'board-index': core,
  clients: connected,
  bridge: connected,
  operations: [...connected, 'board-index'],
  worker: [...connected, 'bridge', 'operations', 'board-index'],
  web: [...connected, 'operations', 'board-index'],
  cli: [...connected, 'bridge', 'operations', 'board-index', 'web', 'dev'],
};
const directories = [...Object.keys(allowedImports), 'bench', 'test'];

function restrictImports(directory, allowed) {
  const patterns = directories
    .filter(
      (other) => other !== directory && !allowed.includes(basename(other)),
    )
    .map((other) => ({
      regex: `^(\\.\\./)+(core/|diagnosis/)?${basename(other)}(/|$)`,
      message: `${directory}/ may not import ${other}/.`,
      allowTypeImports: directory === 'workflows' && other === 'activities',
    }));
  if (directory === 'workflows' || directory === 'core/events') {
    patterns.push({
      regex: '^node:',
      message: 'This code runs in the workflow sandbox.',
    });
  }
  // The one way into worker/: a command starts the service.
  const startsService =
    directory === 'cli' ? '[source.value!="../../worker/service.ts"]' : '';
  return {
    files: [`${directory}/**/*.ts`],
    rules: {
      '@typescript-eslint/no-restricted-imports': ['error', { patterns }],
      // The rule above does not see `await import(...)`.
      'no-restricted-syntax': [
        'error',
        ...patterns.map(({ regex, message }) => ({
          selector: `ImportExpression[source.value=/${regex.replaceAll('/', '\\x2F')}/]${startsService}`,
          message,
        })),
      ],
    },
  };
}

export default defineConfig(
  { ignores: ['dist', '.electoral-log', 'test/fixtures'] },
  js.configs.recommended,
  { ignores: ['web/assets/*'], languageOptions: { globals: globals.node } },
  { files: ['web/assets/*.js'], languageOptions: { globals: globals.browser } },
  {
    files: ['**/*.ts'],
    ignores: ['test/**'],
    extends: [tseslint.configs.recommendedTypeChecked],
    languageOptions: { parserOptions: { projectService: true } },
    rules: { '@typescript-eslint/no-non-null-assertion': 'error' },
  },
  {
    files: ['test/**/*.ts'],
    extends: [tseslint.configs.recommended],
    languageOptions: { globals: globals.jest },
    rules: {
      'no-restricted-syntax': [
        'error',
        {
          selector:
            'ExpressionStatement > CallExpression[callee.object.name="fc"][callee.property.name="assert"]',
          message: 'Await it, or the test passes before the property has run.',
        },
      ],
    },
  },
  Object.entries(allowedImports).map(([directory, allowed]) =>
    restrictImports(directory, allowed),
  ),
);
