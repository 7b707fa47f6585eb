import { type ScheduledTask, schedule } from 'node-cron';

/** Less than this is a clock being trimmed, not set. */
const STEP_MS: number = 60_000;

/**
 * A cron job that survives a stepped clock. After a step forward node-cron walks through every run that it missed,
 * which from 1970 takes minutes; after a step back it waits for the old date. So each step plans the job afresh.
 */
export class Schedule {
  private task: ScheduledTask;
  private offsetMs: number = Date.now() - performance.now();

  constructor(
    private readonly pattern: string,
    private readonly job: () => void,
  ) {
    // Whatever zone it is given, node-cron rounds the present in local time, and spins through the hour that repeats
    // when summer time ends. Nothing in groundwatch uses local time.
    process.env.TZ = 'UTC';
    this.task = this.plan();
  }

  /** Call about once a second. A job that the step may have skipped runs at once. */
  checkClock(): void {
    const offsetMs = Date.now() - performance.now();
    const stepped = Math.abs(offsetMs - this.offsetMs) > STEP_MS;
    this.offsetMs = offsetMs;
    if (!stepped) return;
    this.stop();
    this.task = this.plan();
    this.job();
  }

  stop(): void {
    void this.task.destroy();
  }

  private plan(): ScheduledTask {
    const options = { timezone: 'UTC', missedExecutionTolerance: STEP_MS, suppressMissedWarning: true };
    return schedule(this.pattern, this.job, options);
  }
}
