// A second verifier for electoral-log's archives and exports with seals. It was
// written from docs/wire-formats.md, shares no code with `electoral-log verify`
// and needs only Node 20. Exit 0 is OK, 1 a finding, 2 a wrong call or input.
//
// In an archive or its public part, it checks the statement's signature and
// key, each file's hash, the checkpoint's signatures, the counts and a row's
// proof. In an export, it checks the numbered rules of "Holding an export to
// its seals". A whole archive gets both, and they must tell of the same log.
// It leaves the following to `electoral-log verify`, and each report says so.
const NOT_CHECKED = `Not checked: the rows' own Sequent signatures, and that their columns fit their message; what attestations say of comparisons, restores and recovered rows; that sequent.csv has the same rows; a time stamp's own signature.`;
const USAGE = `usage: node verify.cjs PATH [PROOF] [--public-key FILE]... [--accept-unsealed FIRST-LAST]... [--witness KEY_OR_FILE]...`;

const crypto = require('node:crypto');
const fs = require('node:fs');
const { join } = require('node:path');
const { isDeepStrictEqual: same, parseArgs } = require('node:util');

/**
 * @typedef {Record<string, unknown>} Line
 * @typedef {Map<string, number>} Keys Each with the last seal that it may sign.
 * @typedef {Record<`${'old' | 'new'}_${'key' | 'signature'}`, string> & Record<'id' | 'last_row' | 'last_seal', number>} KeyChange
 * @typedef {{ format: string, version: number, board: string, key_changes: KeyChange[] }} Header
 * @typedef {Header & Line & Record<'open' | 'unchecked', Line[]> & { key: string, counts: Line, files: Record<string, string> }} Statement
 * @typedef {{ publicKeys: string[], acceptUnsealed: [number, number][], witnesses: string[], proof?: string }} Options
 * @typedef {Options & Record<'fail' | 'note', (text: string) => void> & { findings: string[] }} Audit
 */

// Each table's columns, in the order of a record's hash.
const COLUMNS = {
  messages: `id created sender_pk statement_timestamp statement_kind message_hex version user_id username election_id area_id ballot_id`,
  verdicts: `id time_ms verdict certainty detail error_code subject_dn issuer_cn user_id username first_event second_event`,
  causes: `id time_ms log_id code_id verdict certainty cause detail error_code subject_dn issuer_cn user_id username`,
  key_changes: `id old_key new_key last_row last_seal old_signature new_signature`,
  attestations: 'id time_ms seal_id record',
  format: 'version',
  receipts: 'event_id workflow_id digest first_row row_count',
  judged: 'event_id paired',
  rejudged: 'event_id',
  verdict_codes: 'verdict_id code_id',
};
/** @type {Map<string, string[]>} */
const TABLES = new Map();
for (const [name, columns] of Object.entries(COLUMNS))
  TABLES.set(`electoral_log_${name}`, columns.split(' '));
const KINDS = /** @type {const} */ (['logins', 'failures', 'other']);
// The types of KeycloakUserEvent that Sequent v10.0.0 writes without the queue.
const DIRECT_TYPE =
  /^(UPDATE_PASSWORD: (ADMIN_PORTAL|VOTER_INFORMATION_LETTER)|VOTER_SECRET_ATTRIBUTE: (REVEAL|SET|CLEAR|IMPORT|EXPORT|COMMUNICATION|REPORT))$/;
const ROWS = 'electoral_log_messages';
// A key is its SubjectPublicKeyInfo in base64, which starts alike for Ed25519.
const SPKI = 'MCowBQYDK2VwAyEA';
const KEY = new RegExp(`^${SPKI}[A-Za-z0-9+/]{43}=$`);
const CHECKPOINT =
  /^((.+)\n(\d{1,8})\n(.+)\n(?:(seals .+)\n)?(?:.+\n)*)\n((?:— \S+ (?:[A-Za-z0-9+/=]{4})+\n)+)$/;

const base64 = (text = '') => Buffer.from(text ?? '', 'base64');
const printable = (text = '') => text.replace(/[\p{C}\p{Zl}\p{Zp}]/gu, '?');
const newHash = () => crypto.createHash('sha256');
const sha256 = (/** @type {(Buffer | string)[]} */ ...parts) =>
  parts.reduce((hash, part) => hash.update(part), newHash()).digest();
const hexHash = (/** @type {Buffer[]} */ ...parts) =>
  sha256(...parts).toString('hex');

/** @param {string} key @param {Buffer | string} data @param {Buffer} signature */
function signedBy(key, data, signature) {
  if (!KEY.test(key)) return false;
  const x = base64(key).toString('base64url', 12);
  const jwk = { kty: 'OKP', crv: 'Ed25519', x };
  const signer = crypto.createPublicKey({ key: jwk, format: 'jwk' });
  return crypto.verify(null, Buffer.from(data), signer, signature);
}

/** @param {Buffer | string} value Gets its length before it, as in Borsh. */
function sized(value) {
  const bytes = Buffer.concat([Buffer.alloc(4), Buffer.from(value)]);
  bytes.writeUInt32LE(bytes.length - 4);
  return bytes;
}

/** @param {Buffer} bytes Borsh. To read past its end is a RangeError. */
function reader(bytes) {
  let at = 0;
  const take = (/** @type {number} */ length) => {
    if (at + length > bytes.length) throw new RangeError('bytes end too early');
    return bytes.subarray(at, (at += length));
  };
  const u32 = () => take(4).readUInt32LE();
  const u64 = () => Number(take(8).readBigUInt64LE());
  const text = () => take(u32()).toString();
  const getOffset = () => at;
  return { take, u32, u64, text, getOffset, done: () => at === bytes.length };
}

/** @param {string} path Not with readline, which may split a name at U+2028. */
async function* readLines(path) {
  let rest = '';
  for await (const chunk of fs.createReadStream(path, 'utf8')) {
    const lines = (rest + chunk).split('\n');
    rest = lines.pop() ?? '';
    if (rest.length > 2 ** 25) throw new Error(`${path} has too long a line`);
    yield* lines.map((line) => line.trim()).filter(Boolean);
  }
  if (rest.trim()) yield rest.trim();
}

/** @param {unknown} value Node would stop at what is not hex, and not say so. */
function fromHex(value) {
  const bytes = Buffer.from(String(value), 'hex');
  if (String(value).length === 2 * bytes.length) return bytes;
  throw new Error('a value is not hex');
}

/** @param {string} table @param {Line} record */
function readRecord(table, record) {
  const columns = TABLES.get(table);
  if (!columns) throw new Error(`the table ${table} is unknown`);
  const parts = columns.flatMap((column) => {
    const value = record[column];
    if (column.endsWith('_hex')) return ['\x03', sized(fromHex(value))];
    if (value === null) return ['\x00'];
    if (Number.isSafeInteger(value)) return ['\x01', sized(String(value))];
    if (typeof value === 'string') return ['\x02', sized(value)];
    throw new Error(`a record of ${table} has no ${column}`);
  });
  const id = columns[0] === 'id' ? record.id : 0;
  if (typeof id !== 'number') throw new Error('an id is not a number');
  return { id, hash: sha256(...parts) };
}

/** @param {Buffer} message The bytes of a KeycloakUserEvent. */
function readUserEvent(message) {
  const { take, text, getOffset } = reader(message);
  void [text(), take(32 + 64)]; // The sender, with its key and signature.
  const [systemSignature, start] = [take(64), getOffset()];
  void [text(), take(11), text()]; // The statement's head.
  const [bodyTag, , type] = [take(1)[0], text(), text()];
  const statement = message.subarray(start, getOffset());
  return { systemSignature, statement, bodyTag, type };
}

/** @param {Buffer} message The bytes of a KeycloakUserEvent. @param {Keys} [keys] */
function isDirectEvent(message, keys = new Map()) {
  const { systemSignature, statement, bodyTag, type } = readUserEvent(message);
  const signs = (/** @type {string} */ key) =>
    signedBy(key, statement, systemSignature);
  return (
    bodyTag === 20 && DIRECT_TYPE.test(type) && [...keys.keys()].some(signs)
  );
}

/** @param {Line} row @returns {'logins' | 'failures' | 'other'} */
function kindOf(row) {
  if (row.statement_kind !== 'KeycloakUserEvent') return 'other';
  const { type } = readUserEvent(fromHex(row.message_hex));
  if (type === 'LOGIN') return 'logins';
  return type === 'LOGIN_ERROR' ? 'failures' : 'other';
}

/** @param {Buffer} leaves 32 bytes each. @returns {Buffer} RFC 6962's root. */
function treeRoot(leaves) {
  if (leaves.length <= 32) return leaves.length ? leaves : sha256();
  let half = 32;
  while (2 * half < leaves.length) half *= 2;
  const left = treeRoot(leaves.subarray(0, half));
  return sha256('\x01', left, treeRoot(leaves.subarray(half)));
}

/** @param {Audit} audit @param {Header} header @param {string} claimed The files' own key, for when none is pinned. */
function boardKeys({ fail, note, publicKeys }, header, claimed) {
  const roots = publicKeys.length ? publicKeys : [claimed];
  const keys = new Map(roots.map((key) => [key, Infinity]));
  /** @param {KeyChange} change @param {'old' | 'new'} side */
  const vouches = (change, side) => {
    const { id, old_key, new_key, last_row, last_seal } = change;
    const texts = [header.board, id, old_key, new_key, last_row, last_seal];
    const prefix = Buffer.from('electoral-log key change\0');
    const data = Buffer.concat([prefix, ...texts.map(String).map(sized)]);
    const [key, signed] = [change[`${side}_key`], change[`${side}_signature`]];
    return keys.has(key) && signedBy(key, data, base64(signed));
  };
  for (const change of header.key_changes)
    if (vouches(change, 'old')) keys.set(change.new_key, Infinity);
  for (const change of header.key_changes.toReversed()) {
    // Once only: whoever gets hold of a retired key must not name a new heir.
    const again = Number.isFinite(keys.get(change.old_key));
    if (again || !vouches(change, 'new')) fail(`false key change ${change.id}`);
    else keys.set(change.old_key, change.last_seal);
  }
  const how = publicKeys.length ? 'pinned' : 'NOT pinned: the files name it';
  for (const key of keys.keys())
    note(`Trusted ${key}: ${roots.includes(key) ? how : 'by a key change'}.`);
  return keys;
}

/** @param {string | null} text A C2SP checkpoint, which is a signed note. */
function parseCheckpoint(text) {
  const match = CHECKPOINT.exec(`${text?.trim().replaceAll('\r\n', '\n')}\n`);
  const [, body = '', origin, size = 0, root, seal, rest = ''] = match ?? [];
  const lines = rest.split('\n').map((line) => line.split(' '));
  /** @param {string} name @param {Buffer} key Its type, and its 32 bytes. */
  const signatures = (name, key) => {
    const id = sha256(name, '\n', key).subarray(0, 4);
    const all = lines.map((line) => base64(line[1] === name ? line[2] : ''));
    return all.filter((bytes) => id.equals(bytes.subarray(0, 4)));
  };
  return { body, origin, size: Number(size), root, seal, signatures };
}

/** @param {Audit} audit @param {string} board @param {string | null} text @param {Keys} [keys] */
function checkSigners({ fail, note, witnesses }, board, text, keys) {
  const { body, origin, size, signatures } = parseCheckpoint(text);
  const log = `electoral-log/${board}`;
  const signs = (/** @type {string} */ key) =>
    signatures(log, Buffer.from([1, ...base64(key).subarray(12)])) // Ed25519
      .some((bytes) => signedBy(key, body, bytes.subarray(4)));
  if (!keys) note('No key is pinned or shown, so no signature was checked.');
  const signed = origin === log && (!keys || [...keys.keys()].some(signs));
  if (text !== null && !signed) fail("the checkpoint is not the board's");
  if (size) note(`The checkpoint reaches row ${size}.`);
  note(`Witnesses that had to cosign it: ${witnesses.length}.`);
  for (const witness of witnesses) {
    const parts = /^([^+\s]+)\+\w{8}\+(B\S{43})$/.exec(witness.trim());
    if (!parts?.[1]) throw new Error('a witness needs an Ed25519 verifier key');
    const key = SPKI + base64(parts[2]).toString('base64', 1);
    const cosigned = signatures(parts[1], base64(parts[2])).some((bytes) => {
      const time = bytes.length === 76 && bytes.readBigUInt64BE(4);
      const data = `cosignature/v1\ntime ${time}\n${body}`;
      return signedBy(key, data, bytes.subarray(12));
    });
    if (!cosigned) fail(`${parts[1]} has not cosigned the checkpoint`);
  }
}

/** @param {Line} line A record of the table of seals. */
function parseSeal(line) {
  const bytes = fromHex(line.record_hex);
  const { take, u32, u64, text, done } = reader(bytes);
  const isSeal = take(19).toString() === 'electoral-log seal\0';
  const [board, id, previous] = [text(), u64(), take(32).toString('base64')];
  const key = SPKI + take(8 + 32).toString('base64', 8); // After the time.
  const added = [];
  const before = [];
  for (let tables = u32(); tables > 0; tables--)
    for (let table = text(), first = u64(), n = u32(), i = 0; i < n; i++)
      added.push({ table, id: first && first + i, hash: take(32) });
  for (let workflows = u32(); workflows > 0; workflows--) {
    text(); // The events are signed with the rest, but no rule needs them.
    for (let events = u32(); events > 0; events--)
      void [text(), text(), take(2)];
  }
  for (let batches = u32(); batches > 0; batches--) {
    const [table, last, count, hash] = [text(), u64(), u64(), take(32)];
    before.push({ table, last, count, hash, seen: newHash() });
  }
  const signature = fromHex(line.signature_hex);
  const signed = isSeal && done() && signedBy(key, bytes, signature);
  const hash = sha256(bytes).toString('base64');
  return { board, id, previous, key, added, before, signed, hash };
}

/**
 * Reads an export, once. The rules' numbers are the manual's.
 * @param {Audit} audit @param {string} path @param {Keys} [keys]
 * @param {(table: string, line: Line, hash: Buffer) => void} [onRecord]
 */
async function checkExport(audit, path, keys, onRecord) {
  const { fail, note, acceptUnsealed } = audit;
  const lines = readLines(path);
  /** @type {Header & { checkpoint: string | null }} */
  const head = JSON.parse((await lines.next()).value ?? '{}');
  if (head?.format !== 'electoral-log-sealed-export' || head.version !== 1)
    throw new Error(`${path} is not an export with seals of version 1`);
  if (audit.publicKeys.length) keys ??= boardKeys(audit, head, '');
  const checkpoint = parseCheckpoint(head.checkpoint);
  const leaves = Buffer.alloc(32 * checkpoint.size);
  /** @type {Map<string, Map<string, number>>} Sealed and yet to come: table, hash, id. */
  const due = new Map();
  /** @type {ReturnType<typeof parseSeal>['before']} What the first seal fixed. */
  let before = [];
  let last = { id: 0, hash: Buffer.alloc(32).toString('base64') };
  let [sealToFind, sealsAreOver] = [checkpoint.seal, false];
  const rows = { count: 0, sealed: 0, before: 0, firstId: 0, lastId: 0 };
  const [coveredSignatures, unsealedSignatures] = [new Set(), new Map()];

  /** @param {Line} line Rules 1 and 2. */
  function takeSeal(line) {
    const { id, hash, ...seal } = parseSeal(line);
    keys ??= boardKeys(audit, head, seal.key);
    const follows = id === last.id + 1 && seal.previous === last.hash;
    if (!follows || sealsAreOver) fail(`seal ${id} is out of place`);
    const mayBeSigned = id <= (keys.get(seal.key) ?? 0);
    if (!seal.signed || !mayBeSigned || seal.board !== head.board)
      fail(`seal ${id} is not this board's, or not signed with its key`);
    const lastRow = seal.added.findLast(({ table }) => table === ROWS)?.id ?? 0;
    if (line.id !== id || line.last_row !== lastRow)
      fail(`the columns of seal ${id} are not what it says`);
    for (const record of seal.added) {
      const hashes = due.get(record.table) ?? new Map();
      const name = record.hash.toString('latin1'); // The smallest as a text.
      if (hashes.has(name)) fail(`seal ${id} covers a record again`);
      due.set(record.table, hashes.set(name, record.id));
    }
    if (last.id === 0) before = seal.before;
    if (sealToFind === `seals ${id} ${hash}`) sealToFind = undefined;
    last = { id, hash };
  }

  /** @param {string} table @param {Line} line Rules 3 to 5. */
  function takeRecord(table, line) {
    const { id, hash } = readRecord(table, line);
    sealsAreOver ||= id === 0 || last.id === 0;
    const [hashes, name] = [due.get(table), hash.toString('latin1')];
    const sealed = hashes?.get(name) === id && hashes.delete(name);
    const batch =
      !sealed && before.find((b) => id <= b.last && b.table === table);
    if (batch) batch.seen.update(hash);
    // A board may have no seals, unless it has had format 2, which has them.
    const unsealed = last.id ? !sealed && !batch : line.version === 2;
    if (table === ROWS) takeRow(line, id, sealed, Boolean(batch), unsealed);
    else if (unsealed) fail(`no seal covers ${table} ${id || 'record'}`);
    onRecord?.(table, line, hash);
  }

  /** @param {Line} row Rules 5 and 6. @param {number} id @param {boolean} sealed @param {boolean} old @param {boolean} unsealed */
  function takeRow(row, id, sealed, old, unsealed) {
    const [kind, message] = [row.statement_kind, fromHex(row.message_hex)];
    // The start of the system's signature is enough to know a copy by.
    const at = 4 + message.readUInt32LE() + 32 + 64;
    const signature = message.toString('latin1', at, at + 16);
    // Sequent itself writes equal rows of these kinds, one for each voter.
    const repeats = kind === 'SendTemplate' || kind === 'SendCommunications';
    if (sealed || (old && !repeats)) coveredSignatures.add(signature);
    if (unsealed && !acceptUnsealed.some(([a, b]) => a <= id && id <= b)) {
      if (kind === 'KeycloakUserEvent' && !isDirectEvent(message, keys))
        fail(`no seal covers row ${id}`);
      unsealedSignatures.set(signature, id);
    }
    if (rows.count++ === 0) rows.firstId = id;
    else if (id !== rows.lastId + (rows.firstId === 1 ? 1 : -1))
      fail(`row ${id} does not follow row ${rows.lastId}`);
    rows.lastId = id;
    if (sealed || old) rows[sealed ? 'sealed' : 'before']++;
    const index = Buffer.from(id.toString(16).padStart(16, '0'), 'hex');
    sha256('\x00', index, message).copy(leaves, 32 * (id - 1));
  }

  for await (const text of lines) {
    const line = /** @type {Line} */ (JSON.parse(text));
    const table = String(line.table ?? ROWS);
    if (table.endsWith('key_changes')) fail('a key change is not in the head');
    try {
      if (table === 'electoral_log_seals') takeSeal(line);
      else takeRecord(table, line);
    } catch (error) {
      if (!(error instanceof RangeError)) throw error;
      fail(`${table} ${line.id} cannot be decoded`);
    }
  }
  for (const line of head.key_changes)
    takeRecord('electoral_log_key_changes', line);
  for (const [table, { size }] of due)
    if (size) fail(`${table}: ${size} missing, changed or above their seal`);
  for (const { table, hash, seen } of before)
    if (!hash.equals(seen.digest())) fail(`${table}: not what seal 1 fixed`);
  for (const [signature, id] of unsealedSignatures)
    if (coveredSignatures.has(signature)) fail(`row ${id} is an unsealed copy`);
  if (rows.firstId > 1 && rows.lastId > 1) fail('row 1 is not at either end');
  const fits = checkpoint.root === treeRoot(leaves).toString('base64'); // Rule 7.
  if (head.checkpoint !== null && (!fits || sealToFind))
    fail('the checkpoint does not fit the rows and seals');
  const rest = `${rows.count - rows.sealed} not, of which ${rows.before} precede`;
  note(`${rows.sealed} rows are sealed, and ${rest} the first seal.`);
  if (!last.id)
    note('There are NO SEALS, so nothing shows who wrote the rows.');
  return { head, keys, lastSeal: last.id ? last : null };
}

/** @param {Audit} audit @param {string} folder @param {Map<string, string>} files All that it may hold: a hash, or `folder`, by name. */
async function checkFolder({ fail }, folder, files) {
  for (const name of new Set([...fs.readdirSync(folder), ...files.keys()])) {
    const [path, hash] = [join(folder, name), newHash()];
    const entry = fs.lstatSync(path, { throwIfNoEntry: false });
    let found = entry?.isDirectory() ? 'folder' : 'nothing, or a link';
    if (entry?.isFile()) {
      for await (const bytes of fs.createReadStream(path)) hash.update(bytes);
      found = hash.digest('hex');
    }
    if (found !== files.get(name)) fail(`${path} is added, missing or changed`);
  }
}

/** @param {Audit} audit @param {string} top A whole archive, or its public part. */
async function checkArchive(audit, top) {
  const { fail, note, findings } = audit;
  const isWhole = !fs.existsSync(join(top, 'statement.json'));
  const folder = isWhole ? join(top, 'public') : top;
  const read = (/** @type {string} */ name) => {
    const path = join(folder, name);
    const isFile = fs.existsSync(path) && fs.lstatSync(path).isFile();
    return isFile ? fs.readFileSync(path) : undefined;
  };
  const [json, sig] = [read('statement.json'), read('statement.sig')];
  const tsr = read('statement.tsr');
  if (!json || !sig) return fail('statement.json or statement.sig is missing');
  const statement = /** @type {Statement} */ (JSON.parse(json.toString()));
  if (statement?.format !== 'electoral-log-archive' || statement.version !== 1)
    throw new Error('the statement is not of version 1: get a later verifier');
  const { board, key, counts } = statement;
  const signed = `electoral-log closing statement\n${hexHash(json)}\n${tsr ? hexHash(tsr) : 'none'}\n`;
  if (!signedBy(key, signed, sig)) return fail('statement.sig is not valid');
  const keys = boardKeys(audit, statement, key);
  if (keys.get(key) !== Infinity) fail(`${key} is not the board's present key`);
  note(`Statement ${hexHash(json)} closed ${board} at ${statement.closed_at}.`);
  for (const list of /** @type {const} */ (['open', 'unchecked']))
    for (const { code, text } of statement[list])
      note(`${list}, ${code}: ${text}`);
  if (tsr && !tsr.includes(sha256(json)))
    fail('the time stamp is of another file');

  const [inner, outer] = [new Map(), new Map([['public', 'folder']])];
  for (const [path, hash] of Object.entries(statement.files))
    if (path.startsWith('public/')) inner.set(path.slice(7), hash);
    else outer.set(path, hash);
  inner.set('statement.json', hexHash(json)).set('statement.sig', hexHash(sig));
  if (tsr) inner.set('statement.tsr', hexHash(tsr));
  await checkFolder(audit, folder, inner);
  if (isWhole) await checkFolder(audit, top, outer);
  if (findings.length) return note('So the files were not read any further.');

  /** @param {string} field @param {unknown} said @param {unknown} found */
  const expect = (field, said, found) =>
    same(said, found) || fail(`the files contradict the statement: ${field}`);
  expect('key', key, parseKey(String(read('board.pub'))));
  const text = read('checkpoint.txt')?.toString() ?? null;
  const { size, root } = parseCheckpoint(text);
  checkSigners(audit, board, text, keys);
  expect('checkpoint', statement.checkpoint, text && { size, root });
  if (text && !statement.open.some(({ code }) => code === 'arrived'))
    expect('count of rows', counts.rows, size);
  const proof = audit.proof
    ? readProof(audit, audit.proof, hexHash(json))
    : null;
  let [total, proven] = [0, false];
  for (const kind of KINDS) {
    const [path, start] = [join(folder, `rows-${kind}.txt`), total];
    for await (const line of readLines(path)) {
      proven ||= kind === proof?.kind && line === proof.commitment;
      if (/^[0-9a-f]{64}$/.test(line)) total++;
    }
    expect(`count of ${kind}`, counts[kind], total - start);
    expect(`size of ${kind}`, 65 * (total - start), fs.statSync(path).size);
  }
  expect('count of rows', counts.rows, total);
  if (proof && !proven) fail("the proof's row is not in the archive");
  note(`It counts ${JSON.stringify(counts)}.`);
  if (!isWhole) return note('The public part has no rows or seals to check.');

  // The lists that were published must be what the private files give.
  const saltKey = fs.readFileSync(join(top, 'salt.key'));
  const lists = { logins: newHash(), failures: newHash(), other: newHash() };
  let verdicts = 0;
  const path = join(top, 'log.jsonl');
  const log = await checkExport(audit, path, keys, (table, line, hash) => {
    if (table === 'electoral_log_verdicts') verdicts++;
    if (table !== ROWS) return;
    const salt = crypto.createHmac('sha256', saltKey).update(String(line.id));
    lists[kindOf(line)].update(`${hexHash(salt.digest(), hash)}\n`);
  });
  for (const [kind, list] of Object.entries(lists))
    expect(kind, inner.get(`rows-${kind}.txt`), list.digest('hex'));
  expect('count of verdicts', counts.verdicts, verdicts);
  expect('board', board, log.head.board);
  expect('checkpoint.txt', text, log.head.checkpoint);
  expect('key_changes', statement.key_changes, log.head.key_changes);
  expect('last_seal', statement.last_seal, log.lastSeal);
}

/** @param {Audit} audit @param {string} path @param {string} statement Its hash. */
function readProof({ fail, note }, path, statement) {
  /** @type {Line & { row: Line }} */
  const proof = JSON.parse(fs.readFileSync(path, 'utf8'));
  if (proof?.format !== 'electoral-log-archive-row')
    throw new Error(`${path} is not the proof of a row`);
  if (proof.statement !== statement) fail('the proof is of another statement');
  const [{ id, hash }, kind] = [readRecord(ROWS, proof.row), kindOf(proof.row)];
  note(`The proof claims row ${id} (${kind}), of ${proof.row.username}.`);
  return { kind, commitment: hexHash(fromHex(proof.salt), hash) };
}

/** @param {string} text Base64, or PEM. */
function parseKey(text) {
  const key = text.replace(/-----[A-Z ]+-----|\s/g, '');
  if (!KEY.test(key)) throw new Error('a key is not an Ed25519 public key');
  return key;
}

/** @param {string} path @param {Partial<Options>} [options] Rejects if the input is unreadable. */
async function verify(path, options = {}) {
  const { publicKeys = [], acceptUnsealed = [], witnesses = [] } = options;
  const [findings, notes] = /** @type {[string[], string[]]} */ ([[], []]);
  /** @type {Audit} */
  const audit = {
    ...{ acceptUnsealed, witnesses, findings, proof: options.proof },
    publicKeys: publicKeys.map(parseKey),
    fail: (text) => findings.length < 1000 && findings.push(printable(text)),
    note: (text) => notes.push(printable(text)),
  };
  if (fs.statSync(path).isDirectory()) await checkArchive(audit, path);
  else if (audit.proof) throw new Error("a row's proof needs an archive");
  else {
    const { head, keys } = await checkExport(audit, path);
    checkSigners(audit, head.board, head.checkpoint, keys);
  }
  for (const [a, b] of acceptUnsealed) notes.push(`Accepted rows ${a}-${b}.`);
  return { ok: !findings.length, findings, notes: [...notes, NOT_CHECKED] };
}

async function main() {
  const list = /** @type {const} */ ({ type: 'string', multiple: true });
  const { values, positionals } = parseArgs({
    options: { 'public-key': list, 'accept-unsealed': list, witness: list },
    allowPositionals: true,
  });
  const [path, proof, ...more] = positionals;
  if (!path || more.length) throw new Error(USAGE);
  const read = (/** @type {string} */ file) => fs.readFileSync(file, 'utf8');
  const { ok, findings, notes } = await verify(path, {
    proof,
    publicKeys: values['public-key']?.map(read),
    witnesses: values.witness?.map((w) => (fs.existsSync(w) ? read(w) : w)),
    acceptUnsealed: values['accept-unsealed']?.map((range) => {
      const [first = 0, last = 0] = range.split('-').map(Number);
      if (/^\d+-\d+$/.test(range) && first <= last) return [first, last];
      throw new Error(USAGE);
    }),
  });
  for (const finding of findings) console.log(`Finding: ${finding}`);
  const key = values['public-key'] ? 'Key pinned.' : 'No key was pinned.';
  console.log([...notes, `${ok ? 'OK' : 'FAILED'}. ${key}`].join('\n'));
  process.exitCode = ok ? 0 : 1;
}

module.exports = { verify };
if (require.main === module)
  main().catch((/** @type {Error} */ error) => {
    console.error(`error: ${printable(error.message)}`);
    process.exitCode = 2;
  });
