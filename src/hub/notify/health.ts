import type { HealthCondition, HealthRule } from '../../config/notify.js';
import type { Health } from '../../link/health.js';
import type { StationView } from '../http/view.js';
import type { Problem } from './problems.js';

/** A battery that hovers at its limit must not come and go. */
const BATTERY_MARGIN: number = 1.02;

/** What is wrong; false if nothing is; undefined if the report does not say. */
function findingOf(condition: HealthCondition, health: Health, wasWrong: boolean): string | false | undefined {
  const { batteryV, diskFreeMb, jamming, antenna, underVoltage } = health;
  switch (condition.kind) {
    case 'battery': {
      if (batteryV === undefined) return undefined;
      const isLow = batteryV < condition.belowV * (wasWrong ? BATTERY_MARGIN : 1);
      return isLow && `its battery is at ${batteryV} V (limit ${condition.belowV} V)`;
    }
    case 'disk':
      if (diskFreeMb === undefined) return undefined;
      return diskFreeMb < condition.belowMb && `its disk has ${diskFreeMb} MB free (limit ${condition.belowMb} MB)`;
    case 'jamming':
      if (jamming === undefined) return undefined;
      return (jamming === 'critical' || jamming === condition.from) && `its receiver reports jamming (${jamming})`;
    case 'antenna':
      if (antenna === undefined) return undefined;
      return antenna !== 'ok' && `its antenna cable is ${antenna === 'short' ? 'shorted' : antenna}`;
    case 'underVoltage':
      return underVoltage && 'the supply to its Pi is too low';
  }
}

/** Holds the sites' reports to the rules of `hub.health`. */
export class HealthRules {
  private holding: Map<string, Problem> = new Map();

  constructor(
    private readonly rules: readonly HealthRule[],
    private readonly endsAfterMs: number,
  ) {}

  /** A site that goes offline, as one with a flat battery does, keeps the state of its last report. */
  review(stations: readonly StationView[]): Problem[] {
    const before = this.holding;
    this.holding = new Map();
    for (const [index, { name, level, condition, afterMs, stations: only }] of this.rules.entries()) {
      for (const { id, health } of stations) {
        if (only?.includes(id) === false) continue;
        const key = `health/${index}/${name}/${id}`;
        const finding = health && findingOf(condition, health, before.has(key));
        const fresh = { key, rule: name, text: `${id}: ${finding}`, level, stations: [id], afterMs };
        const problem = finding
          ? { ...fresh, endsAfterMs: this.endsAfterMs }
          : finding === undefined && before.get(key);
        if (problem) this.holding.set(key, problem);
      }
    }
    return [...this.holding.values()];
  }
}
