import * as api from '../../index.ts';
import { createProgram } from '../../cli/program.ts';
import { readSettings } from '../../settings/reader.ts';
import { readServiceSettings } from '../../settings/service.ts';
import { readSiteSettings } from '../../web/settings.ts';
import { runCli, scratchDirectory } from '../support/cli.ts';
import {
  breaksOf,
  describeCommands,
  describeOfflineOutputs,
} from './interface.ts';
import { RELEASES, ROOT } from './release.ts';
import { copySavedBoard, savedBoard } from './saved-board.ts';
import { brokenSettings } from './settings.ts';
import { describeExports } from './typed-exports.ts';

let types;

describe.each(RELEASES)(
  'a program written against $commit still finds',
  (release) => {
    const env = copySavedBoard(release, scratchDirectory().path);
    const saved = release.json('interface.json');

    it('its commands, arguments and flags', () => {
      const today = describeCommands(createProgram());
      expect(breaksOf(saved.commands, today)).toEqual([]);
    });

    it('its settings and their defaults', () => {
      const readers = { readSettings, readServiceSettings, readSiteSettings };
      expect(brokenSettings(release, readers)).toEqual([]);
    });

    it('its exports and their types', () => {
      expect(breaksOf(saved.values, Object.keys(api))).toEqual([]);
      types ??= describeExports(ROOT);
      expect(breaksOf(saved.types, types)).toEqual([]);
    });

    it('its JSON fields and exit codes', async () => {
      const cli = (args) => runCli(args, { env });
      const today = await describeOfflineOutputs(cli, release, savedBoard.name);
      expect(breaksOf(saved.offlineJson, today)).toEqual([]);
    });
  },
);

it('counts a lost part or a new demand as a break, and no other addition', () => {
  const old = ['f()<0>!', 'f()<0>.a!', 'f()<0>.a: string', 'run', 'run --x'];
  const kept = ['f()<0>.a: string', 'run', 'run --x'];
  expect(
    breaksOf(old, [...kept, 'g()<0>!', 'f()<0>.b: 1', 'new <0>!']),
  ).toEqual([]);
  expect(breaksOf(old, ['run', 'run --y!', 'f()<0>.b!', 'f()<1>!'])).toEqual([
    'gone: f()<0>.a: string',
    'gone: run --x',
    'now required: run --y!',
    'now required: f()<0>.b!',
    'now required: f()<1>!',
  ]);
});
