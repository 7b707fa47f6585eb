import { suggest } from '../../config/forgive.js';
import { SourceProblem } from './problem.js';

/** The largest public casters list a few thousand streams in under 1 MB. */
const MAX_TABLE_BYTES: number = 4 * 1024 * 1024;

/** The mount points in as much of a source table as arrives. */
export async function readMountPoints(body: AsyncIterable<Buffer>): Promise<string[]> {
  let text = '';
  try {
    for await (const part of body) {
      text += part.toString('latin1');
      if (text.length > MAX_TABLE_BYTES || text.includes('ENDSOURCETABLE', text.length - part.length - 14)) break;
    }
  } catch {
    // The table only helps to word the problem, which stands without it.
  }
  return [...text.matchAll(/^STR;([\w.+-]{1,100});/gm)].map((match) => match[1]);
}

/** Casters drop a station from their table while it is off the air, so neither case is taken to be lasting. */
export function missingMountPoint(wanted: string, listed: readonly string[]): SourceProblem {
  if (listed.includes(wanted)) {
    return new SourceProblem(`the caster lists ${wanted} but does not send it; the station may be off the air`);
  }
  const mend = listed.length > 0 ? suggest(wanted, listed) : 'check its spelling and letter case';
  return new SourceProblem(`the caster has no mount point ${wanted}; ${mend}`);
}
