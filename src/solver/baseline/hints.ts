import type { Station } from '../network.js';
import type { Hint } from './state.js';

/** What a position in a configuration or a header is good to, when it is good at all. */
const GIVEN_SD_M: number = 0.03;
const LEAST_SURVEY_SD_M: number = 0.005;

/** A station is first looked for at its position. */
export function firstHint({ survey }: Station): Hint {
  const sdM = survey ? Math.hypot(survey.sdM, LEAST_SURVEY_SD_M) : GIVEN_SD_M;
  return { enuM: [0, 0, 0], varianceM2: sdM * sdM, gpsMs: survey?.gpsMs, measured: survey !== undefined };
}
