import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { EXAMPLES } from '../../cli/help.ts';
import { createProgram } from '../../cli/program.ts';
import { isRepeatable } from '../../cli/repeated-flags.ts';
import { TUNING_VARIABLES } from '../../cli/service/tuning.ts';
import { SettingsReader } from '../../settings/reader.ts';
import { readServiceSettings } from '../../settings/service.ts';
import { leafCommands } from '../support/commands.ts';
import { runCli } from '../support/cli.ts';

const paths = leafCommands(createProgram()).map(({ path }) => path);

/** Parses as the command would, and returns its options in place of acting. */
function parse(path, args) {
  const program = createProgram();
  const { command } = leafCommands(program).find((each) => each.path === path);
  command.configureOutput({ writeErr() {}, outputError() {} }).action(() => {});
  program.parse([...path.split(' '), ...args], { from: 'user' });
  return command.opts();
}

describe('--help', () => {
  it("groups the commands as the README's table does", async () => {
    const readme = readFileSync(
      join(import.meta.dirname, '../../README.md'),
      'utf8',
    );
    const table = /^\| For \| Commands \|\n.*\n((?:\|.*\n)+)/m.exec(readme)[1];
    const expected = [...table.matchAll(/^\| (.+?) \| (.+) \|$/gm)].map(
      ([, group, names]) => [group, names.match(/(?<=`)[a-z][a-z-]+/g)],
    );
    const { stdout } = await runCli(['--help']);
    const groups = stdout
      .split('\n\n')
      .map((part) => [part.split(':')[0], part.match(/(?<=^ {2})[a-z-]+/gm)]);
    expect(groups.slice(3, -1)).toEqual(expected);
    expect(groups.at(-1)).toEqual(['Help', ['help']]);
  });

  it('gives each command an example that it accepts', () => {
    expect(Object.keys(EXAMPLES).sort()).toEqual([...paths].sort());
    for (const path of paths) {
      for (const example of EXAMPLES[path]) {
        const args = example.split(' > ')[0].split(' ');
        expect(() => parse(path, args)).not.toThrow();
      }
    }
  });

  it("states the defaults that the service's settings really have", () => {
    const settingsOf = (env) =>
      readServiceSettings(new SettingsReader(env), 'all');
    const { command } = leafCommands(createProgram()).find(
      ({ path }) => path === 'run',
    );
    const stated = command.options.flatMap((option) => {
      const name = TUNING_VARIABLES[option.attributeName()];
      const value = /\(default: (.+)\)/.exec(option.description)?.[1];
      return name && value ? [[name, value]] : [];
    });
    expect(stated).toHaveLength(6);
    const defaults = settingsOf({});
    // To state a dialect is itself a setting.
    defaults.worker.dialectIsSet = true;
    expect(settingsOf(Object.fromEntries(stated))).toEqual(defaults);
  });

  it('prints the examples, also for a command that only has others', async () => {
    const { stdout } = await runCli(['dead-letters', '--help']);
    expect(stdout).toMatch(
      /Examples:\n {2}electoral-log dead-letters list .*\n {2}electoral-log dead-letters replay /,
    );
  });
});

describe('a flag that is given twice', () => {
  /** Two values that the flag's own parser accepts. */
  function valuesFor(option) {
    if (option.argChoices) return [option.argChoices[0], option.argChoices[1]];
    const accepts = (value) => {
      try {
        option.parseArg?.(value, option.defaultValue);
        return true;
      } catch {
        return false;
      }
    };
    return [
      ['1', '2'],
      ['2026-03-01', '2026-03-02'],
      ['1-2', '3-4'],
      ['1.2.3', '1.2.4'],
      ['digitalSignature', 'keyAgreement'],
    ].find((pair) => pair.every(accepts));
  }

  it.each(paths)('is used twice or refused by %s', (path) => {
    const { command } = leafCommands(createProgram()).find(
      (each) => each.path === path,
    );
    const required = [
      ...command.registeredArguments.map(() => 'file'),
      ...command.options
        .filter(({ mandatory }) => mandatory)
        .flatMap((option) => [option.long, valuesFor(option)[0]]),
    ];
    const options = command.options.filter((o) => o.required || o.optional);
    for (const option of options) {
      const valueOf = (...values) =>
        parse(path, [
          ...required,
          ...values.flatMap((value) => [option.long, value]),
        ])[option.attributeName()];
      const [first, second] = valuesFor(option);
      if (isRepeatable(option)) {
        expect(valueOf(first, second)).toEqual([
          ...valueOf(first),
          ...valueOf(second),
        ]);
      } else {
        expect(() => valueOf(first, second)).toThrow(
          `${option.long} is given more than once`,
        );
      }
    }
  });

  it('ends the command with exit 2', async () => {
    const args = ['search', '--board', 'a', '--board=b'];
    expect(await runCli(args)).toMatchObject({
      code: 2,
      stderr: 'error: --board is given more than once, and takes one value\n',
    });
  });
});
