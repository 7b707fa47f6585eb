import type { NetworkConfig } from '../../config/network.js';
import type { AntennaCalibration } from '../../gnss/antenna.js';
import type { StationDescription } from '../../gnss/observation.js';
import type { DraftNetwork } from '../../solver/survey.js';
import { expandPaths } from '../wildcards.js';

/**
 * What is known of a network before any survey. The configuration comes first, and what a station's header or stream
 * says fills in the rest. Antennas are looked up in the configuration's ANTEX files.
 */
export async function draftNetwork(
  config: NetworkConfig,
  describe: (station: string) => StationDescription | undefined,
  warn: (message: string) => void,
): Promise<DraftNetwork> {
  for (const warning of config.warnings ?? []) warn(warning);
  const types = config.stations.map(({ id, antennaType }) => antennaType ?? describe(id)?.antennaType ?? '');
  const calibrations = await calibrationsOf(config, types);
  const stations = config.stations.map(({ id, role, bands, markerEcefM, antennaOffsetEnuM }, index) => {
    const antenna = calibrations.get(types[index]);
    if (!antenna && config.antex.length > 0) {
      const cause = types[index]
        ? `no ANTEX file holds "${types[index]}"; add one that does, or`
        : 'its type is unknown;';
      warn(`${id} goes without an antenna calibration: ${cause} give its IGS name as "antenna"`);
    }
    return {
      id,
      role,
      bands,
      markerEcefM,
      guessEcefM: describe(id)?.markerEcefM,
      antennaOffsetEnuM: antennaOffsetEnuM ?? describe(id)?.antennaOffsetEnuM ?? ([0, 0, 0] as const),
      antenna,
    };
  });
  const mixed = config.antex.length === 0 ? mixedAntennasWarning(types) : undefined;
  if (mixed) warn(mixed);
  return { reference: config.reference, stations };
}

/** The radome, after the model's name, matters less. The figures are those of docs/models.md. */
function mixedAntennasWarning(types: readonly string[]): string | undefined {
  const models = [...new Set(types.map((type) => type.trim().split(' ')[0].toUpperCase()))].filter(
    (model) => model !== '' && !/^(UNKNOWN|NONE|ADVNULLANTENNA)$/.test(model),
  );
  if (models.length < 2) return undefined;
  const named = models.slice(0, 4).join(', ') + (models.length > 4 ? ' and others' : '');
  return `the antennas differ (${named}) and none is calibrated. That offsets heights by up to several centimetres, and can triple their scatter from epoch to epoch; changes from day to day are hardly affected. Name an ANTEX file under "antex"`;
}

async function calibrationsOf(config: NetworkConfig, types: string[]): Promise<Map<string, AntennaCalibration>> {
  if (config.antex.length === 0) return new Map();
  const { readAntex } = await import('../recordings/antex.js');
  return readAntex(expandPaths(config.antex, `${config.path}: antex`), [...new Set(types.filter(Boolean))]);
}
