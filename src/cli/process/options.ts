import { InvalidArgumentError, Option } from 'commander';
import { parseSystems, SYSTEMS_WANTED } from '../../config/fields.js';
import { loadNetworkConfig, type NetworkConfig } from '../../config/network.js';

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
