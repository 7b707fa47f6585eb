// What another process uses, as Linux accounts for it.
import { readFileSync } from 'node:fs';

/** In megabytes of a million bytes. */
export function residentMb(pid) {
  const status = readFileSync(`/proc/${pid}/status`, 'latin1');
  const field = (name) => (Number(status.match(new RegExp(`${name}:\\s+(\\d+)`))[1]) * 1024) / 1e6;
  return { now: field('VmRSS'), peak: field('VmHWM') };
}

/** User and system time of all its threads, which Linux counts in hundredths of a second. */
export function cpuMs(pid) {
  const fields = readFileSync(`/proc/${pid}/stat`, 'latin1').split(') ')[1].split(' ');
  return 10 * (Number(fields[11]) + Number(fields[12]));
}
