import type { Health } from '../link/health.js';
import type { Log } from './log.js';

/** Problems that come and go must not run up the link's bill. A change of state waits less. */
const PROBLEM_PAUSE_MS: number = 10_000;
const STATE_PAUSE_MS: number = 1000;

/** Problems without their figures, which change all the time. */
function kindsOf(health: Health | undefined): string[] {
  return health?.problems.map((problem) => problem.replace(/\d+/g, '')) ?? [];
}

/** Publishes health when it changes and at an interval, and logs each problem once as it arises. */
export class HealthReporter {
  private logged: Health | undefined;
  private sent: { health: Health; atMs: number } | undefined;

  constructor(
    private readonly log: Log,
    /** Gives whether the report went out. */
    private readonly publish: () => boolean,
  ) {}

  /** The broker may hold our last will, so the next report goes out whatever it says. */
  forget(): void {
    this.sent = undefined;
  }

  report(health: Health, nowMs: number): void {
    const [kinds, known] = [kindsOf(health), kindsOf(this.logged)];
    for (const [index, kind] of kinds.entries()) if (!known.includes(kind)) this.log.warn(health.problems[index]);
    if (health.state === 'ok' && this.logged?.state !== 'ok') this.log.info('data flow, and all is well');
    this.logged = health;

    let pauseMs = (this.sent?.health.nextS ?? 0) * 1000;
    if (kinds.join() !== kindsOf(this.sent?.health).join()) pauseMs = PROBLEM_PAUSE_MS;
    if (health.state !== this.sent?.health.state) pauseMs = STATE_PAUSE_MS;
    if (this.sent && nowMs - this.sent.atMs < pauseMs - 500) return;
    if (this.publish()) this.sent = { health, atMs: nowMs };
  }
}
