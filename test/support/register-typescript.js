// Lets Node import the source. Its own type stripping rejects parameter properties.
import { readFileSync } from 'node:fs';
import { registerHooks, setSourceMapsSupport } from 'node:module';
import { fileURLToPath } from 'node:url';
import { transformSync } from '@swc/core';

setSourceMapsSupport(true);
registerHooks({
  load(url, context, loadNext) {
    if (!/^file:.*\.ts(\?|$)/.test(url)) return loadNext(url, context);
    const filename = fileURLToPath(url);
    const { code } = transformSync(readFileSync(filename, 'utf8'), {
      filename,
      sourceMaps: 'inline',
      inlineSourcesContent: false,
      jsc: {
        target: 'esnext',
        parser: { syntax: 'typescript', explicitResourceManagement: true },
        transform: { verbatimModuleSyntax: true },
        experimental: { keepImportAttributes: true },
      },
    });
    return { format: 'module', source: code, shortCircuit: true };
  },
});
