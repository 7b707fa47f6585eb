// How things stand now, as the API, the dashboard and the report show it. All of it is plain data.
import type { Vector3 } from '../gnss/frames.js';
import type { GpsMs } from '../gnss/time.js';
import type { AlarmEvent } from './alarms.js';
import type { Motion } from './motion.js';
import type { Condition, Direction } from './settings.js';
import type { Estimate } from './trend.js';
import type { Reading } from './verdict.js';

export interface Overview {
  /** The latest change of every alarm that has ever been raised. */
  alarms: AlarmEvent[];
  /** By station. */
  movements: Map<string, Movement>;
}

/** Where a station has got to, and how well it is watched. */
export interface Movement {
  zeroEnuM?: Vector3;
  /** True while later solutions still improve the zero. */
  zeroMaturing?: boolean;
  /**
   * From the zero, with events taken out: the mean of the `epochs` fixed solutions from `firstMs` to `gpsMs`. Those are
   * the last five minutes, or only the last few epochs when the station has just jumped.
   */
  displacement?: Estimate & { gpsMs: GpsMs; firstMs?: GpsMs; epochs?: number };
  velocity?: Motion['velocity'];
  /** One for each rule of displacement, velocity or acceleration that watches the station. */
  rules?: RuleStanding[];
}

export interface RuleStanding {
  rule: string;
  kind: Condition['kind'];
  /** Of all the values here: mm, mm/day or mm/day². */
  unit: string;
  /** The value now, in the direction that is nearest its limit or farthest past it. Absent if the rule cannot be judged. */
  now?: Reading;
  /** One for each of the rule's limits. Empty if the rule cannot be judged. */
  detectable: Detectable[];
  /** True while little is known of the station's noise, so that the thresholds are wider than they will be. */
  learning: boolean;
}

/** The smallest movement that noise could not explain, whatever the limit is. It is found in half of all cases. */
export interface Detectable {
  direction: Direction;
  limit: number;
  /** Of a displacement rule: the smallest sudden step that is found within that time. Absent while there are too few data. */
  tenMinutes?: number;
  hour?: number;
  day?: number;
  /** And the smallest movement that is found within a day, however slowly it came. */
  gradual?: number;
  /** Of a velocity or acceleration rule: the smallest that is found over its window. */
  window?: number;
  /** A sentence, if the limit lies below `gradual` or `window`. */
  warning?: string;
}

/** Something that keeps rules from being judged at a station. */
export interface Problem {
  station: string;
  rules: string[];
  cause: 'no zero' | 'too little data' | 'no fix' | 'no data';
  sinceMs: GpsMs;
  /** It has gone on for longer than a start or a short loss of fix explains, so people should be told. */
  lasting: boolean;
  /** A sentence that names the station. It stays the same while the problem does. */
  message: string;
}
