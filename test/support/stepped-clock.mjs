// Preloaded into a process, it sets that process's system clock off by the milliseconds that a file holds.
import { readFileSync } from 'node:fs';

const TrueDate = Date;
let offsetMs = 0;
function follow() {
  try {
    offsetMs = Number(readFileSync(process.env.CLOCK_OFFSET_FILE, 'utf8')) || 0;
  } catch {
    // No step yet.
  }
}
follow();
setInterval(follow, 100).unref();

const now = () => TrueDate.now() + offsetMs;
globalThis.Date = new Proxy(TrueDate, {
  construct: (target, args, newTarget) => Reflect.construct(target, args.length > 0 ? args : [now()], newTarget),
  get: (target, key) => (key === 'now' ? now : target[key]),
});
