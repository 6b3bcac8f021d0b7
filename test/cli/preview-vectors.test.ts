import { runCli, scratchDirectory } from '../support/cli.ts';
import { SEQUENT_KEY_TEXT, SEQUENT_RELEASES } from '../support/sequent.ts';

const keyFile = scratchDirectory().write('board.key', SEQUENT_KEY_TEXT);

describe.each(SEQUENT_RELEASES)('preview for Sequent $release', (release) => {
  async function previewRows(vectors, ...flags) {
    const { stdout, stderr } = await runCli(
      [
        'preview',
        '-',
        '--json',
        '--key-file',
        keyFile,
        '--dialect',
        release.dialect,
        ...flags,
      ],
      { input: vectors.map(({ input }) => JSON.stringify(input)).join('\n') },
    );
    expect(stderr).toBe('');
    return JSON.parse(stdout);
  }

  it("prints Windmill's rows for each Keycloak event", async () => {
    const byFlags = Map.groupBy(release.queue, ({ time, area_id }) =>
      [`--at=${time}`, ...(area_id ? [`--area-id=${area_id}`] : [])].join(' '),
    );
    for (const [flags, vectors] of byFlags) {
      expect(await previewRows(vectors, ...flags.split(' '))).toEqual(
        vectors.flatMap(({ rows }) => rows),
      );
    }
  });

  it('prints each internal row unchanged', async () => {
    expect(await previewRows(release.statements)).toEqual(
      release.statements.map(({ row }) => row),
    );
  });
});
