import { execFile } from 'node:child_process';

/** systemd's watchdog. Feed it where work is done, not from a bare timer. Outside systemd it does nothing. */
export class Watchdog {
  private fedAtMs: number = -Infinity;

  constructor(private readonly env: NodeJS.ProcessEnv = process.env) {}

  ready(): void {
    this.notify('READY=1');
  }

  /** Cheap to call often: systemd hears of it four times in each of its time-outs. */
  feed(): void {
    const timeoutMs = Number(this.env.WATCHDOG_USEC) / 1000;
    const nowMs = performance.now();
    if (!(timeoutMs > 0) || nowMs - this.fedAtMs < timeoutMs / 4) return;
    this.fedAtMs = nowMs;
    this.notify('WATCHDOG=1');
  }

  /**
   * Node has no Unix datagram sockets, so systemd's own tool sends it; the unit needs `NotifyAccess=all`. The tool
   * waits until systemd has read the message, which could not be traced to this unit once its sender had gone.
   */
  private notify(message: string): void {
    if (!this.env.NOTIFY_SOCKET) return;
    // If this fails, systemd restarts the service and says why.
    execFile('systemd-notify', [message], { env: this.env, timeout: 10_000 }, () => undefined);
  }
}
