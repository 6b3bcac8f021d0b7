import { Option } from 'commander';

export const logTimeZoneOption = () =>
  new Option(
    '--log-time-zone <zone>',
    'the zone of a text log, such as Europe/Madrid (default: UTC)',
  );
