// Takes each station's epochs into its state, and checks them once against its position.
import { norm } from '../gnss/frames.js';
import type { Navigation } from '../gnss/navigation.js';
import type { NetworkEpoch } from '../gnss/observation.js';
import { type GpsMs, nominalMs } from '../gnss/time.js';
import type { Misfit } from './baseline/misfits.js';
import { isNews } from './diagnosis/notices.js';
import type { Network, Station } from './network.js';
import type { ArcRules } from './reduction/arcs.js';
import { type Feed, findStray, receive } from './reduction/feed.js';
import type { Solution } from './results.js';
import { type EngineState, newInner, type StationState } from './state.js';
import { misfitWarning, misplacedWarning, strayWarning } from './warnings.js';

export class Stations {
  constructor(
    private readonly network: Network,
    private readonly state: EngineState,
    private readonly navigation: Navigation,
    private readonly systems: string,
  ) {}

  stateOf({ id }: Station): StationState {
    const state = this.state.stations.get(id);
    if (!state) throw new RangeError(`${id} is not in the network`);
    return state;
  }

  feedOf(station: Station): Feed {
    return this.stateOf(station).feed;
  }

  rulesOf(station: Station): ArcRules {
    const allBands = station.bands === 'all' || station.role === 'fiducial';
    return { systems: this.systems, allBands, counter: this.stateOf(station).counter ?? this.state.counter };
  }

  /** Returns warnings. An inner station that is far from its position starts again from where it is. */
  take({ gpsMs, stations }: NetworkEpoch): string[] {
    const warnings: string[] = [];
    for (const station of this.network.stations) {
      const epoch = stations.get(station.id);
      if (!epoch) continue;
      const state = this.stateOf(station);
      const { feed } = state;
      const ownMs = state.inner ? gpsMs : Math.min(gpsMs, nominalMs(epoch.time));
      if (ownMs <= (feed.latest?.gpsMs ?? -Infinity)) continue;
      receive(feed, epoch, ownMs, this.rulesOf(station));
      const strayEnuM = findStray(feed, station, epoch, this.navigation);
      if (!strayEnuM) continue;
      warnings.push(strayWarning(station, norm(strayEnuM)));
      if (!state.inner) continue;
      Object.assign(feed, { originEnuM: strayEnuM, place: undefined });
      Object.assign(state, { inner: newInner(station), direct: undefined, checked: true });
    }
    return warnings;
  }

  /** Names the signals that do not fit on a station's baseline, once a day for each band. */
  nameMisfits(station: Station, base: Station, misfits: readonly Misfit[], gpsMs: GpsMs): string[] {
    if (misfits.length === 0) return [];
    const state = this.stateOf(station);
    state.told ??= new Map();
    const { told } = state;
    return misfits
      .filter(({ band }) => isNews(told, `band ${band.index}`, gpsMs))
      .map((misfit) => misfitWarning(station, base, misfit));
  }

  /** Returns a warning if this is the station's first fix, and far from its position. */
  check(station: Station, { status, position }: Solution): string[] {
    const state = this.stateOf(station);
    if (state.checked || status !== 'fixed' || !position) return [];
    state.checked = true;
    const warning = misplacedWarning(station, position.enuM);
    return warning ? [warning] : [];
  }
}
