import { execFile } from 'node:child_process';

/** Three feeds may be missed, or find no progress, before systemd steps in. */
const FEEDS_PER_PERIOD: number = 4;

/**
 * Tells systemd that the service is ready, and feeds its watchdog for as long as `progress` keeps changing. A bare
 * timer would go on feeding for a loop that has hung. Does nothing outside systemd. Returns what stops it.
 */
export function feedWatchdog(progress: () => number, environment: NodeJS.ProcessEnv = process.env): () => void {
  if (!environment.NOTIFY_SOCKET) return (): void => {};
  // Node cannot write to a datagram socket in the file system, so systemd's own tool does.
  const notify = (state: string): void => {
    execFile('systemd-notify', [state], { env: environment }, (error) => {
      if (error) process.stderr.write(`groundwatch: cannot tell systemd ${state}: ${error.message}\n`);
    });
  };
  notify('READY=1');
  const periodMs = Number(environment.WATCHDOG_USEC) / 1000;
  if (!(periodMs > 0)) return (): void => {};
  let fedAt = progress();
  const timer = setInterval((): void => {
    const now = progress();
    if (now !== fedAt) notify('WATCHDOG=1');
    fedAt = now;
  }, periodMs / FEEDS_PER_PERIOD).unref();
  return (): void => clearInterval(timer);
}
