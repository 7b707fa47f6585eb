// A network's baselines, observed once, and then solved with any movement added to them.
import { add, dot, subtract, type Vector3 } from '../../../src/gnss/frames.js';
import { Engine, loadNetworkConfig, Navigation, type Network, NetworkReader } from '../../../src/index.js';
import { GORGE } from '../../../src/sim/layouts.js';
import { SimulatedNetwork } from '../../../src/sim/network.js';
import { Link } from '../../../src/solver/reduction/difference.js';
import type { Session } from '../../../src/solver/sessions/session.js';
import { finalSolutions, type ObservedEpoch, SessionSolver } from '../../../src/solver/sessions/solver.js';
import type { Row } from '../score.js';

export interface Observed {
  network: Network;
  station: string;
  epochs: ObservedEpoch[];
}

/** The displacement at so many ms after the first hour began; undefined while the station is silent. */
export type Movement = (elapsedMs: number) => Vector3 | undefined;

/** All rows are less the movement that was added. */
export interface Solved {
  hourly: Row[];
  daily: (Row & Session)[];
  finals: Row[];
  epochs: number;
  cpuS: number;
}

export interface Observing {
  station: string;
  bands?: 'all';
  multipath: boolean;
  /** Of a real network, only the first so many. */
  hours?: number;
}

export async function observe(
  path: string,
  { station, bands, multipath, hours = Infinity }: Observing,
): Promise<Observed> {
  const config = loadNetworkConfig(path);
  const stations = config.stations.map((each) => (each.id === station && bands ? { ...each, bands } : each));
  const reader = await NetworkReader.open({ ...config, stations });
  const { network } = await reader.survey(() => {});
  const navigation = new Navigation();
  const engine = new Engine(network, navigation, { ...config.solver, multipath, baselines: true });
  const epochs: ObservedEpoch[] = [];
  for await (const epoch of reader.epochs(navigation)) {
    if (epoch.gpsMs - epochs[0]?.gpsMs >= hours * 3_600_000) break;
    epochs.push(only(station, engine.solve(epoch)));
  }
  return { network, station, epochs };
}

/** A day in the simulator's wooded gorge, on BeiDou alone like the real one. */
export function observeGorge(seed: number, { multipath }: Observing): Observed {
  const simulated = new SimulatedNetwork({ seed, preset: 'shaded', stations: GORGE, systems: 'C', durationS: 86_400 });
  const { network } = simulated;
  const station = GORGE[1].id;
  const engine = new Engine(network, simulated.navigation(), { multipath, baselines: true });
  return { network, station, epochs: Array.from(simulated.epochs(), (epoch) => only(station, engine.solve(epoch))) };
}

function only(station: string, { gpsMs, solutions, baselines }: ObservedEpoch): ObservedEpoch {
  const isOwn = (each: { station: string }): boolean => each.station === station;
  return { gpsMs, solutions: solutions.filter(isOwn), baselines: baselines?.filter(isOwn) };
}

const sdM = (c: readonly number[]): Vector3 => [Math.sqrt(c[0]), Math.sqrt(c[1]), Math.sqrt(c[2])];

export function liveRows({ epochs }: Observed): Row[] {
  return epochs.flatMap(({ gpsMs, solutions: [live] }) =>
    live?.position && live.status !== 'none'
      ? { gpsMs, status: live.status, enuM: live.position.enuM, sdM: sdM(live.position.covarianceM2) }
      : [],
  );
}

/** With no live position, so that nothing tells the solver of the movement. */
function moved({ gpsMs, solutions, baselines = [] }: ObservedEpoch, enuM: Vector3): ObservedEpoch {
  const movedLink = (link: Link): Link => {
    const byM = dot(link.sighting.partials, enuM);
    const differences = link.differences.map((own) => ({ ...own, phaseM: own.phaseM + byM, rangeM: own.rangeM + byM }));
    return Object.assign(new Link(link.sighting, differences, link.weakness), link, { differences });
  };
  return {
    gpsMs,
    solutions: solutions.map((solution) => ({ ...solution, position: undefined })),
    baselines: baselines.map((baseline) => ({ ...baseline, links: baseline.links.map(movedLink) })),
  };
}

export function solve({ network, station, epochs }: Observed, movement: Movement = () => [0, 0, 0]): Solved {
  const startMs = epochs[0].gpsMs - (epochs[0].gpsMs % 3_600_000);
  const addedAt = (gpsMs: number): Vector3 | undefined => movement(gpsMs - startMs);
  const meanAdded = ({ firstMs, lastMs }: Session): Vector3 => {
    const samples = Array.from({ length: 1000 }, (_, at) =>
      addedAt(firstMs + ((lastMs - firstMs) * (at + 0.5)) / 1000),
    );
    const known = samples.filter((enuM) => enuM !== undefined);
    const [east, north, up] = known.reduce(add).map((sumM) => sumM / known.length);
    return [east, north, up];
  };
  const solver = new SessionSolver(network, { stations: [station] });
  const solved: Solved = { hourly: [], daily: [], finals: [], epochs: 0, cpuS: 0 };
  const before = process.cpuUsage();
  for (const epoch of [...epochs, undefined]) {
    const enuM = epoch && addedAt(epoch.gpsMs);
    if (epoch && !enuM) continue;
    const { sessions, finals } = epoch && enuM ? solver.add(moved(epoch, enuM)) : solver.finish();
    for (const session of sessions) {
      solved[session.span].push({
        ...session,
        enuM: subtract(session.enuM, meanAdded(session)),
        sdM: sdM(session.covarianceM2),
      });
    }
    for (const { gpsMs, status, position } of finals.flatMap((batch) => [...finalSolutions(batch)])) {
      solved.epochs++;
      if (!position || status === 'none') continue;
      solved.finals.push({
        gpsMs,
        status,
        enuM: subtract(position.enuM, addedAt(gpsMs) as Vector3),
        sdM: sdM(position.covarianceM2),
      });
    }
  }
  return { ...solved, cpuS: process.cpuUsage(before).user / 1e6 };
}
