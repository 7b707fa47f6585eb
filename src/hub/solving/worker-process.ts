/** The other end of `Worker`. It ends when the hub lets go of it. */
import { lowerPriority } from '../child-process.js';
import { faultOf } from '../store/database.js';
import { Store } from '../store/store.js';
import { Passes } from './passes.js';
import type { Answer, Request } from './worker.js';

const [dataDir, priority] = process.argv.slice(2);
const warnings: string[] = [];
let opened: { store: Store; passes: Passes } | undefined;

function answer({ id, method, values, orbits }: Request): Answer {
  try {
    if (!opened) {
      const store = Store.read(dataDir);
      opened = { store, passes: new Passes(store, (message) => warnings.push(message)) };
    }
    const { store, passes } = opened;
    passes.addOrbits(orbits);
    const value: unknown = Reflect.apply(passes[method], passes, values);
    return { id, value, warnings: warnings.splice(0), damage: store.damage.take() };
  } catch (error) {
    const text = error instanceof Error ? (error.stack ?? error.message) : String(error);
    return { id, failure: { text, fault: faultOf(error) }, warnings: warnings.splice(0), damage: [] };
  }
}

// A terminal or a service manager signals the whole group, and the hub needs its workers to stop in good order.
for (const name of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(name, (): void => {});
if (priority === 'low') lowerPriority();
process.on('message', (request: Request) => process.send?.(answer(request), (): void => {}));
process.on('disconnect', () => process.exit());
