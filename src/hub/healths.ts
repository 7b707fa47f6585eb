import { decodeHealth, type Health, offlineHealth } from '../link/health.js';
import { type Clock, monotonicMs } from './log.js';

/** For a report that does not say when the next will come. */
const USUAL_NEXT_S: number = 300;

/** The last report of each site. */
export class Healths {
  private readonly reports: Map<string, { health: Health; atMs: number }> = new Map();

  constructor(private readonly clock: Clock = monotonicMs) {}

  /** False for a message that is no report. An empty one clears the last. */
  receive(station: string, payload: Uint8Array): boolean {
    if (payload.length === 0) {
      this.reports.delete(station);
      return true;
    }
    const health = decodeHealth(payload);
    if (health) this.reports.set(station, { health, atMs: this.clock() });
    return health !== undefined;
  }

  of(station: string): Health | undefined {
    const report = this.reports.get(station);
    if (!report || report.health.state === 'offline') return report?.health;
    const overdue = this.clock() - report.atMs > 2000 * (report.health.nextS ?? USUAL_NEXT_S);
    return overdue ? offlineHealth('its report is overdue') : report.health;
  }
}
