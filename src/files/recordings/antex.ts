import { AntexReader } from '../../formats/antex.js';
import { expand } from '../../formats/compress/expand.js';
import { peek } from '../../formats/compress/peek.js';
import { TEXT_HEAD_BYTES } from '../../formats/detect.js';
import { eightBitText } from '../../formats/text.js';
import type { AntennaCalibration } from '../../gnss/antenna.js';
import { fileChunks, named } from './bytes.js';

/**
 * The calibrations of these antenna types, keyed as they were asked for; a type that no file holds is absent.
 * Spacing and letter case do not matter, and an uncalibrated radome gives the bare antenna.
 */
export async function readAntex(
  paths: readonly string[],
  types: readonly string[],
): Promise<Map<string, AntennaCalibration>> {
  const reader = new AntexReader(types);
  for (const path of paths) {
    try {
      const { head, all } = await peek(expand(fileChunks(path)), TEXT_HEAD_BYTES);
      for await (const chunk of eightBitText(head, all)) reader.push(chunk);
      reader.end();
    } catch (error) {
      throw named(path, error);
    }
  }
  const calibrations = new Map<string, AntennaCalibration>();
  for (const type of types) {
    const calibration = reader.find(type);
    if (calibration) calibrations.set(type, calibration);
  }
  return calibrations;
}
