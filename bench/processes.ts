// Reads Linux's /proc. Elsewhere, CPU times are 0 and memory comes from `ps`.
import { execFileSync } from 'node:child_process';
import { existsSync, readdirSync, readFileSync } from 'node:fs';

const TICKS_PER_SECOND = 100;
const hasProc = existsSync('/proc/self/stat');

function readProc(pid: number | string, file: string): string {
  try {
    return readFileSync(`/proc/${pid}/${file}`, 'utf8');
  } catch {
    return '';
  }
}

/** Of a whole process group: RabbitMQ runs under a script. */
export function cpuSecondsOf(group: number | undefined): number {
  let ticks = 0;
  for (const pid of hasProc ? readdirSync('/proc') : []) {
    if (!/^\d+$/.test(pid)) continue;
    const fields = readProc(pid, 'stat').split(') ').at(-1)?.split(' ') ?? [];
    if (Number(fields[2]) !== group) continue;
    ticks += Number(fields[11]) + Number(fields[12]);
  }
  return ticks / TICKS_PER_SECOND;
}

/** Resident megabytes: now (`VmRSS`), or at the peak (`VmHWM`). */
export function memoryOf(
  pid: number | undefined,
  field: 'VmRSS' | 'VmHWM',
): number {
  const kibibytes = hasProc
    ? new RegExp(`${field}:\\s*(\\d+)`).exec(readProc(pid ?? 0, 'status'))?.[1]
    : execFileSync('ps', ['-o', 'rss=', '-p', String(pid)]).toString();
  return Math.round((Number(kibibytes) * 1024) / 1e6);
}
