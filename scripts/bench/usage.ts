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

function childrenOf(pid) {
  return readFileSync(`/proc/${pid}/task/${pid}/children`, 'latin1').split(' ').filter(Boolean).map(Number);
}

/** Sums a measure over a process and its children. One that ends meanwhile counts as nothing. */
function overFamily(pid, measure) {
  const safely = (each) => {
    try {
      return measure(each);
    } catch {
      return 0;
    }
  };
  return [pid, ...childrenOf(pid)].reduce((sum, each) => sum + safely(each), 0);
}

/**
 * The memory of a process and its children. `resident` counts a page that they share, such as Node's own code, once for
 * each of them. `own` counts it once.
 */
export function familyMb(pid) {
  const field = (each, name) =>
    (Number(readFileSync(`/proc/${each}/status`, 'latin1').match(new RegExp(`${name}:\\s+(\\d+)`))[1]) * 1024) / 1e6;
  return {
    resident: overFamily(pid, (each) => field(each, 'VmRSS')),
    own: overFamily(pid, (each) => field(each, 'RssAnon')) + field(pid, 'RssFile'),
  };
}

/** The processor time of a process and of its children, also those that have ended. */
export function familyCpuMs(pid) {
  const fields = readFileSync(`/proc/${pid}/stat`, 'latin1').split(') ')[1].split(' ');
  return overFamily(pid, cpuMs) + 10 * (Number(fields[13]) + Number(fields[14]));
}
