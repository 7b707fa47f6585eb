/** Modules as they describe themselves in MON-VER, and what they can do. */
export interface ReceiverModel {
  software: string;
  hardware: string;
  extensions: readonly string[];
  /** Takes CFG-VALSET and CFG-VALGET, and then no CFG-MSG. */
  keyed: boolean;
  raw: 'rawx' | 'legacy' | 'none';
  factoryBaud: number;
  /** The gnssIds that it has, and those that are on at the start. With none, it does not know CFG-GNSS. */
  gnssIds: readonly number[];
  enabledIds: readonly number[];
  /** The bands that it can hear, such as `G2`, and those of them that are off at the start. */
  bands: string;
  bandsOff?: string;
  /** Turning one of a system's lower bands on turns its other off. */
  switchesBands?: boolean;
  /** It reports jamming in SEC-SIG, and has no interference monitor. */
  hasSecSig?: boolean;
}

export type ModelName =
  'ZED-F9P' | 'ZED-F9P 1.32' | 'NEO-F9P' | 'ZED-F9T' | 'ZED-X20P' | 'NEO-M9N' | 'NEO-M8T' | 'NEO-M8N' | 'LEA-6T';

const ALL: readonly number[] = [0, 1, 2, 3, 5, 6];
const FIRST_BANDS: string = 'G1 E1 C2 J1';
const L2_BANDS: string = 'G2 E7 C7 J2';
const L5_BANDS: string = 'G5 E5 C5 J5';
const NINTH: Omit<ReceiverModel, 'software' | 'extensions' | 'raw'> = {
  hardware: '00190000',
  keyed: true,
  factoryBaud: 38_400,
  gnssIds: ALL,
  enabledIds: ALL,
  bands: FIRST_BANDS,
};
const EIGHTH: Omit<ReceiverModel, 'software' | 'extensions' | 'raw'> = {
  hardware: '00080000',
  keyed: false,
  factoryBaud: 9600,
  gnssIds: ALL,
  enabledIds: [0, 1, 5, 6],
  bands: FIRST_BANDS,
};

export const MODELS: Readonly<Record<ModelName, ReceiverModel>> = {
  'ZED-F9P': {
    ...NINTH,
    software: 'EXT CORE 1.00',
    extensions: ['FWVER=HPG 1.50', 'PROTVER=27.50', 'MOD=ZED-F9P', 'GPS;GLO;GAL;BDS', 'SBAS;QZSS'],
    raw: 'rawx',
    bands: `${FIRST_BANDS} ${L2_BANDS}`,
    hasSecSig: true,
  },
  'ZED-F9P 1.32': {
    ...NINTH,
    software: 'EXT CORE 1.00',
    extensions: ['FWVER=HPG 1.32', 'PROTVER=27.31', 'MOD=ZED-F9P', 'GPS;GLO;GAL;BDS', 'SBAS;QZSS'],
    raw: 'rawx',
    bands: `${FIRST_BANDS} ${L2_BANDS}`,
  },
  'NEO-F9P': {
    ...NINTH,
    software: 'EXT CORE 1.00',
    extensions: ['FWVER=HPGL1L5 1.40', 'PROTVER=27.40', 'MOD=NEO-F9P', 'GPS;GLO;GAL;BDS', 'SBAS;QZSS'],
    raw: 'rawx',
    bands: `${FIRST_BANDS} ${L5_BANDS}`,
    bandsOff: 'G5 J5',
  },
  'ZED-F9T': {
    ...NINTH,
    software: 'EXT CORE 1.00',
    extensions: ['FWVER=TIM 2.20', 'PROTVER=29.20', 'MOD=ZED-F9T', 'GPS;GLO;GAL;BDS', 'SBAS;QZSS'],
    raw: 'rawx',
    bands: `${FIRST_BANDS} ${L2_BANDS} ${L5_BANDS}`,
    bandsOff: L5_BANDS,
    switchesBands: true,
  },
  'ZED-X20P': {
    ...NINTH,
    hardware: '000B0000',
    software: 'EXT HPG 2.02',
    extensions: ['FWVER=HPG 2.02', 'PROTVER=50.10', 'MOD=ZED-X20P', 'GPS;GAL;BDS', 'SBAS;QZSS'],
    raw: 'rawx',
    enabledIds: [0, 1, 2, 3, 5],
    bands: `${FIRST_BANDS} ${L5_BANDS} G2 J2 E6 C1 C6`,
    bandsOff: 'C2',
    hasSecSig: true,
  },
  'NEO-M9N': {
    ...NINTH,
    software: 'EXT CORE 4.04',
    extensions: ['FWVER=SPG 4.04', 'PROTVER=32.01', 'MOD=NEO-M9N', 'GPS;GLO;GAL;BDS', 'SBAS;QZSS'],
    raw: 'none',
  },
  'NEO-M8T': {
    ...EIGHTH,
    software: 'EXT CORE 3.01',
    extensions: ['FWVER=TIM 1.10', 'PROTVER=22.00', 'MOD=NEO-M8T-0', 'GPS;GLO;GAL;BDS', 'SBAS;IMES;QZSS'],
    raw: 'rawx',
  },
  'NEO-M8N': {
    ...EIGHTH,
    software: 'ROM CORE 3.01',
    extensions: ['FWVER=SPG 3.01', 'PROTVER=18.00', 'GPS;GLO;GAL;BDS', 'SBAS;IMES;QZSS'],
    raw: 'none',
  },
  'LEA-6T': {
    software: '7.03',
    hardware: '00040007',
    extensions: [],
    keyed: false,
    raw: 'legacy',
    factoryBaud: 9600,
    gnssIds: [],
    enabledIds: [0],
    bands: 'G1',
  },
};
