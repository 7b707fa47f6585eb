import { InvalidArgumentError, Option } from 'commander';
import { type GpsMs, parseGpsTime } from '../../gnss/time.js';

export function dateOption(): Option {
  return new Option('--date <day>', 'the day of recording, for RTCM 3 that holds no date').argParser((text): GpsMs => {
    const gpsMs = parseGpsTime(text);
    if (gpsMs === undefined) throw new InvalidArgumentError('Give a date such as 2024-08-18.');
    return gpsMs;
  });
}
