// Static sessions as evidence. They find their own integers, so they hold where the live solutions had no fix or a wrong one.
import { subtract } from '../gnss/frames.js';
import { MS_PER_HOUR } from '../gnss/time.js';
import { mixed } from '../solver/algebra/covariance.js';
import type { Mean } from './mean.js';
import { append, type Track } from './track.js';
import { sigmasOf } from './trend.js';

/** A live hour gives way if it has under this share of the session's epochs, or lies this many of an epoch's deviations off. */
const THIN_SHARE: number = 0.5;
const CONTRADICTION_SIGMAS: number = 3;

/** Puts an hour's session among the track's hours, unless the live hour is sound. `newest` if it had no hour so late. */
export function mendHour(track: Track, session: Mean, keptHours: number): 'newest' | 'mended' | undefined {
  const hourOf = ({ firstMs }: Mean): number => Math.floor(firstMs / MS_PER_HOUR);
  const { hours, open } = track;
  if (Object.values(open).some((parts) => parts.length > 0 && hourOf(parts[0]) <= hourOf(session))) return undefined;
  const index = hours.findIndex((hour) => hourOf(hour) >= hourOf(session));
  if (index < 0) {
    append(track, 'hours', session, keptHours);
    return 'newest';
  }
  const live = hourOf(hours[index]) === hourOf(session) ? hours[index] : undefined;
  if (live ? isSound(live, session) : index === 0) return undefined;
  hours.splice(index, live ? 1 : 0, session);
  track.counts.hours++;
  return 'mended';
}

function isSound(live: Mean, session: Mean): boolean {
  const covariance = mixed(live.epochCovarianceM2, 1, session.epochCovarianceM2, 1);
  const sigmas = sigmasOf({ enu: subtract(live.enuM, session.enuM), covariance });
  return live.epochs >= THIN_SHARE * session.epochs && sigmas < CONTRADICTION_SIGMAS;
}
