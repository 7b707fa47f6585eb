import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { readRecording } from '../../src/files/recordings/recording.js';
import { writeRinexObservations } from '../../src/files/rinex/write.js';
import { displaced, norm, subtract } from '../../src/gnss/frames.js';
import { Navigation } from '../../src/gnss/navigation.js';
import { satelliteState } from '../../src/gnss/orbit.js';
import { wavelengthM } from '../../src/gnss/signals.js';
import { addSeconds, nominalMs } from '../../src/gnss/time.js';
import { writeSimulation } from '../../src/sim/files.js';
import { SimulatedNetwork } from '../../src/sim/network.js';
import { runCli, scratch } from './cli.js';
import { sharedData } from './needs.js';

/** A simulated network as files in a new folder: by default GPS alone, for 20 minutes. */
export async function simulatedFolder(options = {}, format = 'rinex') {
  const folder = scratch();
  const simulated = new SimulatedNetwork({ systems: 'G', durationS: 1200, ...options });
  return { folder, simulated, config: await writeSimulation(simulated, folder, format) };
}

/** A copy of a network.yaml in a new folder, its files named in full, after `edit` has changed its text. */
export function editedConfig(path, edit) {
  const inFull = (names) => names.split(', ').map((name) => JSON.stringify(join(path, '..', name)));
  const text = readFileSync(path, 'utf8').replace(
    /(files|navigation): \[(.*?)\]/g,
    (_, key, names) => `${key}: [${inFull(names).join(', ')}]`,
  );
  const copy = join(scratch(), 'network.yaml');
  writeFileSync(copy, edit(text));
  return copy;
}

/** An edit that gives a station other files. */
export const withFiles =
  (station, ...paths) =>
  (text) =>
    text.replace(new RegExp(`(${station}: .*files: )\\[.*?\\]`), (_, head) => head + JSON.stringify(paths));

export const realNetwork = (name) => sharedData('networks', name, 'network.yaml');

/** A CSV file's rows, as objects keyed by its header. */
export function csvRows(text) {
  const [header, ...lines] = text.trim().split('\n');
  const names = header.split(',');
  return lines.map((line) => Object.fromEntries(line.split(',').map((cell, index) => [names[index], cell])));
}

/** Runs `process` into a new folder. `text` and `rows` read its files. */
export async function runProcess(config, ...flags) {
  const out = join(scratch(), 'out');
  const text = (name) => readFileSync(join(out, name), 'utf8');
  const result = await runCli(['process', config, '--out', out, ...flags]);
  return { ...result, out, text, rows: (name) => csvRows(text(name)), summary: () => JSON.parse(text('summary.json')) };
}

export async function itemsOf(path, kind) {
  const found = [];
  for await (const items of readRecording(path)) {
    for (const item of items) if (item.kind === kind) found.push(item[kind]);
  }
  return found;
}

/** The paris network with MLVL's observations as if it had moved by `motionAt(index of the epoch)`. */
export async function movedParis(motionAt) {
  const file = (name) => sharedData('networks/paris', name);
  const navigation = new Navigation();
  for (const id of ['smne', 'mlvl', 'ct54', 'ct55']) {
    for (const ephemeris of await itemsOf(file(`${id}021v.18n`), 'ephemeris')) navigation.add(ephemeris);
  }
  const [station] = await itemsOf(file('mlvl021v.18d'), 'station');
  const epochs = await itemsOf(file('mlvl021v.18d'), 'epoch');
  for (const [index, { time, signals }] of epochs.entries()) {
    for (const signal of signals) {
      const ephemeris = navigation.select(signal.satellite, nominalMs(time));
      if (!ephemeris) continue;
      const rangeFrom = (ecefM) => norm(subtract(satelliteState(ephemeris, addSeconds(time, -0.075)).ecefM, ecefM));
      const longerM = rangeFrom(displaced(station.markerEcefM, motionAt(index))) - rangeFrom(station.markerEcefM);
      signal.rangeM &&= signal.rangeM + longerM;
      signal.phaseCycles &&= signal.phaseCycles + longerM / wavelengthM(signal.satellite[0], signal.code);
    }
  }
  const path = join(scratch(), 'moved.obs');
  await writeRinexObservations(path, epochs, station);
  return editedConfig(realNetwork('paris'), withFiles('MLVL', path));
}
