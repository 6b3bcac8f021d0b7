import { readFileSync } from 'node:fs';
import { dirname, join, relative } from 'node:path';
import ts from 'typescript';

const ROOT = join(import.meta.dirname, '..');

/** Type-only and dynamic imports count too. */
function importsOf(file) {
  const { importedFiles } = ts.preProcessFile(readFileSync(file, 'utf8'));
  return importedFiles
    .filter(({ fileName }) => fileName.startsWith('.'))
    .filter(({ fileName }) => fileName.endsWith('.ts'))
    .map(({ fileName }) => join(dirname(file), fileName));
}

it('has no import circle', () => {
  const seen = new Set();
  const circles = [];
  const visit = (file, trail) => {
    const name = relative(ROOT, file);
    if (trail.includes(name)) {
      circles.push([...trail.slice(trail.indexOf(name)), name].join(' > '));
    }
    if (seen.has(name)) return;
    seen.add(name);
    for (const next of importsOf(file)) visit(next, [...trail, name]);
  };
  for (const entry of ['cli/main.ts', 'index.ts']) visit(join(ROOT, entry), []);
  expect(seen).toContain('workflows/record-events.ts');
  expect(circles).toEqual([]);
});
