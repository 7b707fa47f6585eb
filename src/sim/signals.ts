// Which signals the satellites send, and which of them each kind of receiver tracks.
import { numberOf, type SatelliteId, type SignalCode } from '../gnss/signals.js';

/** The signal tracked beside the first band, by system letter. */
export type SecondBands = Readonly<Partial<Record<string, SignalCode>>>;

export const L2_BANDS: SecondBands = { G: '2L', E: '7Q', C: '6I', J: '2L' };
export const L5_BANDS: SecondBands = { G: '5Q', E: '5Q', C: '5P', J: '5Q' };

/** The satellites in service, and their signals. */
export interface Fleet {
  flies(satellite: SatelliteId): boolean;
  sends(satellite: SatelliteId, code: SignalCode): boolean;
}

/** GPS block IIR, which has neither L2C nor L5, and block IIR-M, which has no L5. */
const BLOCK_IIR: readonly number[] = [2, 13, 16, 19, 20, 22];
const BLOCK_IIR_M: readonly number[] = [5, 7, 12, 15, 17, 29, 31];
const RETIRED: readonly SatelliteId[] = ['C04', 'C05', 'C09', 'C10'];

/** As in 2026: BeiDou's third generation alone, which has no B2I, and no B1C or B2a on its geostationary satellites. */
const PRESENT: Fleet = {
  flies: (satellite: SatelliteId): boolean => !RETIRED.includes(satellite),
  sends(satellite: SatelliteId, code: SignalCode): boolean {
    const number = numberOf(satellite);
    if (satellite[0] === 'C') return code === '2I' || code[0] === '6' || (code !== '7I' && number > 5);
    if (satellite[0] !== 'G' || code === '1C' || code === '2W' || code === '2P') return true;
    return !BLOCK_IIR.includes(number) && (code[0] === '2' || !BLOCK_IIR_M.includes(number));
  },
};

/** Every GPS satellite has every signal. BeiDou's second generation (up to C18) sends B2I, and its third B1C and B2a. */
const COMPLETE: Fleet = {
  flies: (): boolean => true,
  sends: (satellite: SatelliteId, code: SignalCode): boolean =>
    satellite[0] !== 'C' || code === '2I' || code[0] === '6' || (code === '7I') === numberOf(satellite) <= 18,
};

export type ReceiversName = 'zed-f9p' | 'neo-f9p' | 'geodetic';

/** The network's two-band receiver. `geodetic` has two bands on every satellite, which no cheap receiver has. */
export const RECEIVERS: Readonly<Record<ReceiversName, { secondBands: SecondBands; fleet: Fleet }>> = {
  'zed-f9p': { secondBands: { ...L2_BANDS, C: '7I' }, fleet: PRESENT },
  'neo-f9p': { secondBands: L5_BANDS, fleet: PRESENT },
  geodetic: { secondBands: L2_BANDS, fleet: COMPLETE },
};

export const DEFAULT_RECEIVERS: ReceiversName = 'zed-f9p';
