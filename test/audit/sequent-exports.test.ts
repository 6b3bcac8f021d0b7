import { toProvenRow, verifyProof } from '../../audit/verify/verify-proof.ts';
import {
  listRows,
  SEQUENT_10,
  SEQUENT_KEY,
  SEQUENT_RELEASES,
} from '../support/sequent.ts';
import { checkpointOver, findingsOf, verifyText } from './support.ts';

const pinned = { publicKeys: [SEQUENT_KEY.publicKey] };

describe.each(SEQUENT_RELEASES)('Sequent $release', (release) => {
  it('has an export that verifies', async () => {
    expect(await verifyText(release.csv, pinned)).toMatchObject({
      findings: [],
      unchecked: [],
      row_count: release.statements.length,
    });
  });

  it('has rows that a proof shows as they are', async () => {
    for (const columns of listRows(release)) {
      const row = { ...columns, id: 1 };
      const checkpoint = checkpointOver([row], SEQUENT_KEY);
      const proof = {
        row: { id: 1, message: row.message },
        index: 0,
        path: [],
        checkpoint,
      };
      expect(await verifyProof(proof, pinned)).toMatchObject({
        findings: [],
        unchecked: [],
        proven_row: toProvenRow(row),
      });
    }
  });
});

it.each([
  [
    'a value that is present',
    /""area_id"": ""[\w-]+"", +(?=""ballot_id)/,
    'message.area_id',
  ],
  [
    'a null that Sequent prints',
    /""route_election_id"": null,/,
    'route_election_id',
  ],
])('finds a 10.0 export without %s', async (_, pattern, field) => {
  const report = await verifyText(SEQUENT_10.csv.replace(pattern, ''), pinned);
  expect(findingsOf(report)).toEqual([
    expect.stringMatching(/^column-mismatch/),
  ]);
  expect(report.findings[0].message).toContain(`${field} holds nothing`);
});
