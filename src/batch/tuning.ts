// V8's settings for a run over recordings. They hold for all threads, and change no result.
import { setFlagsFromString } from 'node:v8';

/**
 * Where memory is plentiful, V8 lets each thread's heap grow to four times what is in use before it collects. Each full
 * collection also throws compiled code away, so nothing is made old at birth. Helper threads only crowd the solving ones.
 */
const HEAP_FLAGS: readonly string[] = [
  '--heap-growing-percent=30',
  '--no-allocation-site-pretenuring',
  '--no-flush-bytecode',
  '--no-parallel-scavenge',
];

/**
 * Left alone, the optimising compiler takes two fifths of the processor's time on a day of data. These have it compile
 * fewer functions, and make smaller code of them.
 */
const COMPILER_FLAGS: readonly string[] = [
  '--interrupt-budget=200000',
  '--max-inlined-bytecode-size-cumulative=100',
  '--no-turbo-loop-peeling',
  '--no-turbo-inline-array-builtins',
];

/** That of Node 20, on which the compiler's flags were measured. Later ones have a cheaper compiler, and other flags. */
const MEASURED_V8: string = '11.3.';

export function tuneForBatch(): void {
  for (const flag of HEAP_FLAGS) setFlagsFromString(flag);
  if (process.versions.v8.startsWith(MEASURED_V8)) for (const flag of COMPILER_FLAGS) setFlagsFromString(flag);
}
