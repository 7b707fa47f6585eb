import type { SatelliteId } from './signals.js';
import type { GpsTime } from './time.js';

/**
 * A broadcast Keplerian orbit and clock of GPS (LNAV), QZSS (LNAV), Galileo (I/NAV or F/NAV) or BeiDou (D1 or D2).
 * Symbols follow IS-GPS-200 table 20-III. Angles are radians. Times are GPS time, also for BeiDou.
 */
export interface Ephemeris {
  satellite: SatelliteId;
  /** IODE, Galileo's IODnav or BeiDou's AODE. */
  issue: number;
  /** The system's own health bits, as RINEX writes them; 0 is healthy. */
  health: number;
  toe: GpsTime;
  toc: GpsTime;
  af0S: number;
  af1: number;
  af2PerS: number;
  /** The first band's group delay: TGD, BGD or TGD1. */
  groupDelayS: number;
  sqrtA: number;
  eccentricity: number;
  m0Rad: number;
  deltaNRadS: number;
  omega0Rad: number;
  omegaDotRadS: number;
  i0Rad: number;
  iDotRadS: number;
  perigeeRad: number;
  cucRad: number;
  cusRad: number;
  crcM: number;
  crsM: number;
  cicRad: number;
  cisRad: number;
  /** Fitted to a precise orbit, and good for an hour either side of `toe`. Its clock is 0 if the orbit had none. */
  precise?: true;
}
