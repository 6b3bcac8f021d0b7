import { Option } from 'commander';
import { MEBIBYTE, readText } from '../../core/input/files.ts';
import { readSettings } from '../../settings/reader.ts';
import type { BundleSource } from '../../diagnosis/certificates/bundle-source.ts';
import { getCommandContext } from '../../core/input/command-context.ts';

const PASSWORD_VARIABLE = 'ELECTORAL_LOG_TRUSTSTORE_PASSWORD';

export interface BundleFlags {
  passwordFile?: string;
}

export function passwordOption(): Option {
  return new Option(
    '--password-file <file>',
    `holds the password of a PKCS#12 truststore (default: ${PASSWORD_VARIABLE}, changeit, or none)`,
  );
}

export async function openBundleSource({
  passwordFile,
}: BundleFlags): Promise<BundleSource> {
  const password =
    passwordFile === undefined
      ? readSettings(getCommandContext().env, (read) =>
          read.optional(PASSWORD_VARIABLE),
        )
      : (await readText(passwordFile, MEBIBYTE)).split(/[\r\n]/, 1)[0];
  const { BundleSource } =
    await import('../../diagnosis/certificates/bundle-source.ts');
  return new BundleSource({ password });
}
