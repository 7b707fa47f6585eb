import { existsSync, mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join, resolve } from 'node:path';
import { parse, stringify } from 'yaml';
import type { Summary } from '../../../src/formats/results/summary.js';
import { baselineEnu, displaced, type Vector3 } from '../../../src/gnss/frames.js';
import { writeSimulation } from '../../../src/sim/files.js';
import { SimulatedNetwork, type SimulationOptions } from '../../../src/sim/network.js';
import { runCli } from '../../../test/support/cli.js';
import { sharedData } from '../../../test/support/needs.js';
import { type Row, readSeries } from '../score.js';

/** What `process` made of one network. */
export interface Processed {
  /** A station's displacements, as its CSV file has them. */
  series(station: string): Row[];
  /** A displacement of the station as a baseline from another, which is how RTKLIB gives it. */
  asBaseline(from: string, station: string, enuM: Vector3): Vector3;
}

/** Changes to a network.yaml. */
export interface Changes {
  l1Stations?: readonly string[];
  multipath?: boolean;
}

/** A folder of inputs and results. What does not come from the solver is made only if it is not there yet. */
export class Workbench {
  constructor(readonly folder: string) {
    mkdirSync(folder, { recursive: true });
  }

  async kept<Value>(name: string, make: () => Promise<Value>): Promise<Value> {
    const path = join(this.folder, `${name}.json`);
    if (!existsSync(path)) writeFileSync(path, JSON.stringify(await make()));
    return JSON.parse(readFileSync(path, 'utf8'));
  }

  /** The path of a network.yaml. */
  async network(name: string, source: string | SimulationOptions): Promise<string> {
    if (typeof source === 'string') return sharedData('networks', source, 'network.yaml');
    return this.kept(name, () => writeSimulation(new SimulatedNetwork(source), join(this.folder, name)));
  }

  /** Runs the command as a user would, with its default settings. */
  async process(name: string, configPath: string, changes?: Changes): Promise<Processed> {
    const out = join(this.folder, `${name}-results`);
    const path = changes ? this.changed(name, configPath, changes) : configPath;
    const { code, stderr } = await runCli(['process', path, '--out', out]);
    if (code !== 0) throw new Error(`process ${path} exited with ${code}:\n${stderr}`);
    const { stations }: Summary = JSON.parse(readFileSync(join(out, 'summary.json'), 'utf8'));
    const markers = Object.fromEntries(stations.map(({ id, xyz }) => [id, xyz]));
    return {
      series: (station) => readSeries(join(out, `${station}.csv`)),
      asBaseline: (from, station, enuM) => baselineEnu(markers[from], displaced(markers[station], enuM)),
    };
  }

  private changed(name: string, configPath: string, { l1Stations = [], multipath }: Changes): string {
    const absolute = (files: string[] = []): string[] => files.map((file) => resolve(dirname(configPath), file));
    const config = parse(readFileSync(configPath, 'utf8'));
    for (const id of Object.keys(config.stations)) config.stations[id].files = absolute(config.stations[id].files);
    for (const id of l1Stations) config.stations[id].bands = 'l1';
    const path = join(this.folder, `${name}.yaml`);
    writeFileSync(path, stringify({ ...config, navigation: absolute(config.navigation), multipath }));
    return path;
  }
}
