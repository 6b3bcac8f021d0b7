// Small files in the shapes that users have reported, with made-up people.

import { join } from 'node:path';
import cases from '../fixtures/x509/reported/cases.json' with { type: 'json' };
import { runCli } from '../support/cli.ts';

describe('a reported file', () => {
  it.each(cases)('$name: $right', async (each) => {
    const cwd = join(
      import.meta.dirname,
      '../fixtures/x509/reported',
      each.name,
    );
    const { stdout, stderr } = await runCli(each.args, { cwd });
    expect(stdout + stderr).toMatch(new RegExp(each.must_match));
    expect(stdout).not.toMatch(new RegExp(each.must_not_match ?? '(?!)'));
  });
});
