import type { GpsMs } from '../gnss/time.js';

/** With no end, it runs to the newest result. With no start, it is `lengthMs` long, or else starts at the first result. */
export interface WantedPeriod {
  fromMs?: GpsMs;
  toMs?: GpsMs;
  lengthMs?: number;
}

export interface HubReport {
  html: string;
  /** Its opening sentences. */
  verdict: string[];
}

/** Rejects with an `InputError` if the hub holds nothing of the period. */
export type ReportMaker = (period: WantedPeriod) => Promise<HubReport>;
