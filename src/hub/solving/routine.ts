const LONGEST_SLEEP_MS: number = 250;
const AFTER_FAILURE_MS: number = 1000;

/** Repeats an asynchronous step, one at a time. The step returns how long it will have no work unless it is woken. */
export class Routine {
  private running?: Promise<void>;
  private stopped: boolean = false;
  private isWoken: boolean = false;
  private endSleep?: () => void;

  constructor(
    private readonly step: () => Promise<number>,
    private readonly onError: (error: unknown) => void,
  ) {}

  start(): void {
    this.running ??= this.run();
  }

  wake(): void {
    this.isWoken = true;
    this.endSleep?.();
  }

  /** Resolves once the step under way has ended. */
  async stop(): Promise<void> {
    this.stopped = true;
    this.wake();
    await this.running;
  }

  private async run(): Promise<void> {
    while (!this.stopped) {
      this.isWoken = false;
      try {
        const waitMs = await this.step();
        await this.sleep(this.isWoken ? 0 : Math.min(waitMs, LONGEST_SLEEP_MS), true);
      } catch (error) {
        this.onError(error);
        await this.sleep(AFTER_FAILURE_MS, false);
      }
    }
  }

  /** Even the shortest sleep gives the sockets their turn. */
  private sleep(ms: number, canBeWoken: boolean): Promise<void> {
    return new Promise((resolve): void => {
      if (ms <= 0 || this.stopped) {
        setImmediate(resolve);
        return;
      }
      const end = (): void => {
        clearTimeout(timer);
        this.endSleep = undefined;
        resolve();
      };
      const timer = setTimeout(end, ms);
      this.endSleep = (): void => {
        if (canBeWoken || this.stopped) end();
      };
    });
  }
}
