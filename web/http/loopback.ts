import { isIPv4 } from 'node:net';

export function isLoopback(host: string): boolean {
  return (
    ['localhost', '::1', '[::1]'].includes(host.toLowerCase()) ||
    (isIPv4(host) && host.startsWith('127.'))
  );
}

/** Any port will do, so that the site works through an SSH tunnel. */
export function isLoopbackHostHeader(header = ''): boolean {
  return isLoopback(header.replace(/:\d{1,5}$/, ''));
}
