// Which fiducial is the master, from which the baselines run. It is the reference whenever that can serve.
import { type FiducialNetwork, heldSatellites, replaceMaster } from './network.js';

/** After a shorter silence the master's own baselines go on where they stopped, with nothing lost. */
const BRIEF_S: number = 120;
/** The share of the best baseline's fixed satellites that a returning reference needs before it takes over again. */
const RETURN_SHARE: number = 0.8;

/** Lets another fiducial stand in for a silent master, and gives the place back to the reference when it returns. */
export function chooseMaster(network: FiducialNetwork, present: readonly string[], reference: string): void {
  const { interrupted, ageS } = network;
  if (interrupted && present.includes(interrupted.master))
    Object.assign(network, interrupted, { ageS, interrupted: undefined });
  else if (interrupted && ageS - interrupted.ageS > BRIEF_S) network.interrupted = undefined;
  const { members } = network;
  if (!present.includes(network.master)) {
    const [successor] = [...members]
      .filter(([id]) => present.includes(id))
      .sort(([, a], [, b]) => Number(a.stand.moved) - Number(b.stand.moved) || heldSatellites(b) - heldSatellites(a));
    if (!successor) return;
    const former = members.get(network.master);
    const brief = !network.interrupted && former?.present && successor[1].present && heldSatellites(successor[1]) > 0;
    network.interrupted = brief ? structuredClone(network) : undefined;
    replaceMaster(network, successor[0], present);
    return;
  }
  const own = members.get(reference);
  if (!own || reference === network.master || network.interrupted || !present.includes(reference)) return;
  const most = Math.max(...[...members.values()].map(heldSatellites));
  const ready = own.trust === 1 && !own.stand.moved && most > 0 && heldSatellites(own) >= RETURN_SHARE * most;
  if (ready) replaceMaster(network, reference, present);
}
