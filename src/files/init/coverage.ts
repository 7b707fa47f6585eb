// How much of the other stations' time a station has data for. A base serves only that much.
import type { Span } from '../recordings/scan.js';
import type { FoundStation } from './stations.js';

/** From 0 to 1: of the time from the others' first epoch to their last, the gaps inside its files taken off. */
export function coverageOf(station: FoundStation, stations: readonly FoundStation[]): number {
  const period: Span = { fromMs: Number.POSITIVE_INFINITY, toMs: Number.NEGATIVE_INFINITY };
  for (const other of stations) {
    if (other === station) continue;
    period.fromMs = Math.min(period.fromMs, other.span.fromMs);
    period.toMs = Math.max(period.toMs, other.span.toMs);
  }
  if (!(period.toMs > period.fromMs)) return 1;
  let [coveredMs, reachedMs] = [0, period.fromMs];
  for (const { span, quality } of station.scans) {
    const toMs = Math.min(period.toMs, span.toMs + 1000 * (quality.intervalSeconds ?? 0));
    const completeness = quality.epochs / (quality.epochs + quality.gaps.missingEpochs);
    coveredMs += completeness * Math.max(0, toMs - Math.max(reachedMs, span.fromMs));
    reachedMs = Math.max(reachedMs, toMs);
  }
  return coveredMs / (period.toMs - period.fromMs);
}

export function percent(share: number): string {
  return `${Math.round(100 * share)} %`;
}
