import { useOpenssl } from '../diagnosis/certificates/openssl.ts';
import { serveForFile } from './receiver.ts';

/** `openssl ts` as an authority on loopback. A `reply` stands in for its answer. */
export function startTimeStamper() {
  const { run, save } = useOpenssl();
  const [key, certificate] = [save(''), save('')];
  run(
    ['req', '-x509', '-newkey', 'rsa:2048', '-nodes', '-subj', '/CN=Stamper'],
    ['-addext', 'extendedKeyUsage=critical,timeStamping', '-days', '36500'],
    ['-keyout', key, '-out', certificate],
  );
  const settings = save(
    `[tsa]\ndefault_tsa=t\n[t]\nserial=${save('01')}\nsigner_cert=${certificate}\nsigner_key=${key}\nsigner_digest=sha256\ndefault_policy=1.2.3.4\ndigests=sha256\naccuracy=secs:1\n`,
  );
  const stamper = serveForFile((_text, _request, query) => {
    stamper.onRequest?.();
    const args = ['-reply', '-config', settings, '-queryfile', save(query)];
    return [200, stamper.reply ?? run('ts', args)];
  });
  afterEach(() => delete stamper.reply);
  /** The command of an archive's README. It throws unless the stamp holds. */
  stamper.verify = (archive) =>
    run(
      ['ts', '-verify', '-data', `${archive}/public/statement.json`],
      ['-in', `${archive}/public/statement.tsr`, '-CAfile', certificate],
    ).toString();
  return stamper;
}
