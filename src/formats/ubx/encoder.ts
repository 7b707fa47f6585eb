import type { Ephemeris } from '../../gnss/ephemeris.js';
import type { Epoch } from '../../gnss/observation.js';
import { concatBytes } from '../binary/bits.js';
import { encodeFrame, RXM_RAWX, RXM_SFRBX } from './frame.js';
import { encodeRawx } from './measurements.js';
import { encodeSfrbx } from './subframes.js';

/** Writes what a u-blox receiver would: the inverse of `UbxDecoder`. */
export class UbxEncoder {
  /**
   * One RXM-RAWX frame. Codes that u-blox lacks, such as `2W`, come back unchanged from `UbxDecoder`, though other
   * programs skip them. Strength is rounded to whole dB-Hz, and Doppler to single precision.
   */
  epoch(epoch: Epoch): Uint8Array {
    return encodeFrame(RXM_RAWX, encodeRawx(epoch));
  }

  /** The RXM-SFRBX frames of one ephemeris, with its values rounded to the steps in which satellites send them. */
  ephemeris(ephemeris: Ephemeris): Uint8Array {
    return concatBytes(encodeSfrbx(ephemeris).map((payload) => encodeFrame(RXM_SFRBX, payload)));
  }
}
