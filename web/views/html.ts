import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { toSafeLine } from '../../core/input/terminal.ts';

/** Markup that is safe to send. Only this file makes it. */
class Markup {
  constructor(readonly text: string) {}
}

export type Html = Markup;
export type Content =
  Html | string | number | false | null | undefined | Content[];

function render(content: Content): string {
  if (content instanceof Markup) return content.text;
  if (Array.isArray(content)) return content.map(render).join('');
  if (content === false || content === null || content === undefined) return '';
  return toSafeLine(String(content)).replace(
    /[&<>"']/g,
    (character) => `&#${character.charCodeAt(0)};`,
  );
}

/**
 * Escapes every value, for use as text or inside a quoted attribute. Hono's tag
 * would let through the marks with which a name can reorder the text around it.
 */
export function html(parts: TemplateStringsArray, ...values: Content[]): Html {
  const pieces = parts.map((part, position) => part + render(values[position]));
  return new Markup(pieces.join(''));
}

export function readAsset(file: string): string {
  return readFileSync(join(import.meta.dirname, '../assets', file), 'utf8');
}

/** For a page that must load nothing. */
export function inlineStyles(...files: string[]): Html {
  return new Markup(`<style>${files.map(readAsset).join('')}</style>`);
}

export function toPath(
  path: string,
  query: Record<string, string | number | undefined>,
): string {
  const given = Object.entries(query)
    .filter(([, value]) => value !== undefined)
    .map(([name, value]) => [name, String(value)]);
  const search = new URLSearchParams(given).toString();
  return search ? `${path}?${search}` : path;
}
