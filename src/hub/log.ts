export interface Log {
  info(message: string): void;
  warn(message: string): void;
}

/** Milliseconds that never step, unlike the system's time on a machine with no clock battery. */
export type Clock = () => number;

export const monotonicMs: Clock = (): number => performance.now();

/** A machine with no clock battery starts in 1970, or at the date of its image. */
export function isSystemClockSet(): boolean {
  return Date.now() > Date.UTC(2025, 0);
}
