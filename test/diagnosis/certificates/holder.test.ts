import {
  describeHolder,
  idNumberInName,
} from '../../../diagnosis/certificates/holder.ts';

const hex = (text) =>
  `#0c${Buffer.from([Buffer.byteLength(text)]).toString('hex')}${Buffer.from(text).toString('hex')}`;

it.each([
  [
    `CN=MARIA,2.5.4.4=${hex('PEÑA GIL')},2.5.4.5=${hex('IDCES-01234567L')}`,
    'MARIA PEÑA GIL',
    '01234567L',
  ],
  [
    `CN=GIL SOTO ANA - 22222222J,2.5.4.4=${hex('GIL SOTO')},2.5.4.42=${hex('ANA')}`,
    'GIL SOTO ANA',
    '22222222J',
  ],
  ['CN=NOMBRE GIL ANA - NIF X1234567L,C=ES', 'NOMBRE GIL ANA', 'X1234567L'],
  [
    'CN=22222222J ANA GIL (R: B12345678)',
    'ANA GIL (R: B12345678)',
    '22222222J',
  ],
  ['CN=ANA GIL (R: B12345678)', 'ANA GIL (R: B12345678)', undefined],
  [
    'C=ES, SERIALNUMBER=22222222J, SURNAME=GIL, CN="GIL SOTO, ANA (AUTENTICACIÓN)"',
    'GIL SOTO, ANA (AUTENTICACIÓN)',
    '22222222J',
  ],
  [
    `CN=TAMM\\,MARI\\,48001085718,2.5.4.5=${hex('PNOEE-48001085718')}`,
    'TAMM,MARI',
    '48001085718',
  ],
  [
    `CN=Ana Gil - 22222222J,2.5.4.5=${hex('900412377')}`,
    'Ana Gil',
    '22222222J',
  ],
  [`CN=Hans Meier,2.5.4.5=${hex('2')}`, 'Hans Meier', undefined],
  ['CN=Eva\\,SERIALNUMBER\\=2,O=12345678Z', 'Eva,SERIALNUMBER\\=2', undefined],
  ['O=Nobody', 'O=Nobody', undefined],
])('reads %s', (dn, name, number) => {
  const holder = describeHolder(dn);
  expect([holder.name, holder.number?.text]).toEqual([name, number]);
});

it.each([
  ...['1234567l', '01.234.567-L', 'IDCES-01234567L', 'DNI01234567L'].map(
    (name) => [name, '1234567L'],
  ),
  ['X01234567L', 'X1234567L'],
  ['RSSMRA80A01H501U', 'RSSMRA80A01H501U'],
  ...[
    'voter-123456',
    'a123456@example.org',
    '12345',
    '0f000000-0000-4000-8000-000000000002',
  ].map((name) => [name, undefined]),
])('finds in the user name %s the number %s', (name, value) => {
  expect(idNumberInName(name)?.value).toBe(value);
});
