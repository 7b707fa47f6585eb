export interface Log {
  info(message: string): void;
  warn(message: string): void;
}

/** Milliseconds that never step, unlike the system's time on a machine with no clock battery. */
export type Clock = () => number;

export const monotonicMs: Clock = (): number => performance.now();
