// The options and values that several commands take.
import { InvalidArgumentError, Option } from 'commander';
import { parseSystems, parseTime, SYSTEMS_WANTED, TIME_WANTED } from '../config/fields.js';
import { parseNumber } from '../config/forgive.js';
import { loadNetworkConfig, type NetworkConfig } from '../config/network.js';
import { type GpsMs, parseGpsTime } from '../gnss/time.js';

export function timeArgument(text: string): GpsMs {
  const gpsMs = parseTime(text);
  if (gpsMs === undefined) throw new InvalidArgumentError(`Give ${TIME_WANTED}.`);
  return gpsMs;
}

export function positiveNumber(text: string): number {
  const value = parseNumber(text);
  if (value === undefined || !(value > 0 && value <= 1e6))
    throw new InvalidArgumentError('Give a number above 0, such as 60.');
  return value;
}

export function dateOption(): Option {
  return new Option('--date <day>', 'the day of recording, for RTCM 3 that holds no date').argParser((text): GpsMs => {
    const gpsMs = parseGpsTime(text);
    if (gpsMs === undefined) throw new InvalidArgumentError('Give a date such as 2024-08-18.');
    return gpsMs;
  });
}

export function systemsOption(): Option {
  return new Option('--systems <letters>', 'use only these of GECJ: GPS, Galileo, BeiDou, QZSS').argParser((text) => {
    const systems = parseSystems(text);
    if (!systems) throw new InvalidArgumentError(`Give ${SYSTEMS_WANTED}.`);
    return systems;
  });
}

/** A network.yaml, with `--systems` laid over it. */
export function loadWithSystems(path: string, systems: string | undefined): NetworkConfig {
  const config = loadNetworkConfig(path);
  return systems ? { ...config, solver: { ...config.solver, systems } } : config;
}
