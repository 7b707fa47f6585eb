// Surveys in a process of its own, since that takes seconds and holds hours of data. It only reads the store, and ends
// when the hub lets go of it.
import { EPHEMERIS_REACH_MS, Navigation } from '../../gnss/navigation.js';
import type { GpsMs } from '../../gnss/time.js';
import type { SolverOptions } from '../../solver/network.js';
import { type DraftNetwork, Survey, type SurveyResult } from '../../solver/survey.js';
import { Store } from '../store/store.js';
import { addReport } from './navigation-window.js';

export interface SurveyJob {
  dataDir: string;
  draft: DraftNetwork;
  options: SolverOptions;
  fromMs: GpsMs;
  toMs: GpsMs;
}

export interface SurveyAnswer extends SurveyResult {
  /** More data would have been left unused. */
  complete: boolean;
}

function survey({ dataDir, draft, options, fromMs, toMs }: SurveyJob): SurveyAnswer {
  const { observations, orbits } = Store.read(dataDir);
  const navigation = new Navigation();
  for (const report of orbits.reports(fromMs - EPHEMERIS_REACH_MS, toMs + EPHEMERIS_REACH_MS))
    addReport(navigation, report, draft);
  const survey = new Survey(draft, navigation, options);
  const ids = draft.stations.map(({ id }) => id);
  let gpsMs = observations.firstFrom(fromMs);
  for (; gpsMs !== undefined && gpsMs < toMs && !survey.complete; gpsMs = observations.firstFrom(gpsMs + 1)) {
    survey.add(observations.networkEpoch(gpsMs, ids));
  }
  return { ...survey.finish(), complete: survey.complete };
}

process.on('message', (job: SurveyJob) => process.send?.(survey(job), (): void => {}));
