import { join } from 'node:path';
import * as fc from 'fast-check';
import { openIndex } from '../../board-index/database.ts';
import { memberRegister } from '../../board-index/members.ts';
import { VoterKeys } from '../../board-index/voter-keys.ts';
import { findVoters } from '../../board-index/find-voters.ts';
import { scratchDirectory } from '../support/cli.ts';

const NAMES = [
  "Siobhán O'Connor",
  'Jürgen Müller',
  'Hans Schroeder',
  'Ana de la Cruz',
  'Pilar Delafuente',
  'Luis García López',
  'María del Carmen Ruiz',
  'Mª Teresa Vidal',
  'Marcel·lí Puig',
  'Lucía Jiménez - 12345678Z',
  'Elena Llorente',
  'Martí Navarro',
  'Fco. Javier Vázquez',
  'Juan Gil Pérez - 33333333P',
  'Juan García Soto - 22222222J',
  'Noé Sanz - 1234567L',
];
const index = openIndex(join(scratchDirectory().path, 'index'));
const keys = new VoterKeys(index);
const identify = memberRegister(index, keys, () => {});
for (const name of NAMES) {
  const subject_dn = `CN=${name},O=Ejemplo,C=ES`;
  identify({ subject_dn, issuer_cn: 'CA', user_id: null, username: null });
}
keys.save();
afterAll(() => index.close());

const nameOf = ({ voter }) => NAMES[voter.id - 1];
const JUAN = 'Juan García Soto - 22222222J';

it.each([
  ['oconnor', "Siobhán O'Connor"],
  ['mueller', 'Jürgen Müller'],
  ['Schröder', 'Hans Schroeder'],
  ['delacruz', 'Ana de la Cruz'],
  ['pilar de la fuente', 'Pilar Delafuente'],
  ['garcialopez', 'Luis García López'],
  ['Mª Carmen', 'María del Carmen Ruiz'],
  ['M.ª Carmen', 'María del Carmen Ruiz'],
  ['maria teresa bidal', 'Mª Teresa Vidal'],
  ['marcelli', 'Marcel·lí Puig'],
  ['gimenez', 'Lucía Jiménez - 12345678Z'],
  ['ximenes luc', 'Lucía Jiménez - 12345678Z'],
  ['helena yorente', 'Elena Llorente'],
  ['francisco basques', 'Fco. Javier Vázquez'],
])('finds %s as a near match only', (text, name) => {
  const { found, areExact } = findVoters(index, text);
  expect([areExact, nameOf(found[0]), found[0].missed]).toEqual([
    false,
    name,
    [],
  ]);
});

it.each([
  ['22.222.222-j', JUAN],
  ['22 222 222', JUAN],
  ['garcia juan', JUAN],
  ['0022222222J', JUAN],
  ['01234567L', 'Noé Sanz - 1234567L'],
])('finds %s exactly', (text, name) => {
  const { found, areExact } = findVoters(index, text);
  expect([areExact, ...found.map(nameOf)]).toEqual([true, name]);
});

it.each([
  ['DNI 22222222J', ['dni']],
  ['Don Juan García', ['don']],
  ['Juan García Pérez', ['perez']],
  ['Luis López 22222222', ['luis', 'lopez']],
  ['22222222K', ['k']],
  ['22222', []],
])('ranks first whom %s fits best, and marks the rest', (text, missed) => {
  const { found, areExact } = findVoters(index, text);
  expect([areExact, nameOf(found[0]), found[0].missed]).toEqual([
    false,
    JUAN,
    missed,
  ]);
});

it.each(['gimenez 12345670', 'Soto 22222223J', 'Soto 2222222J'])(
  'offers nobody with other digits for %s, and says that the name is known',
  (text) => {
    expect(findVoters(index, text)).toMatchObject({
      found: [],
      hasOtherNumber: true,
    });
  },
);

it.each(['12345679Z', '2222222', 'martin', 'ruizejemplo', '0', 'de zzz', ''])(
  'finds nobody for "%s"',
  (text) => {
    expect(findVoters(index, text).found).toEqual([]);
  },
);

it('takes any text as text', async () => {
  const pieces = fc.constantFrom(
    '"',
    '*',
    'OR',
    'h',
    ' ',
    '(',
    '^',
    'ª',
    '李',
    '-',
  );
  await fc.assert(
    fc.property(fc.array(pieces), (text) =>
      Array.isArray(findVoters(index, text.join('')).found),
    ),
    { seed: 1 },
  );
});
