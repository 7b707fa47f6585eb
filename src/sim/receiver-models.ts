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
}

export type ModelName = 'ZED-F9P' | 'NEO-M9N' | 'NEO-M8T' | 'NEO-M8N' | 'LEA-6T';

const ALL: readonly number[] = [0, 1, 2, 3, 5, 6];
const NINTH: Omit<ReceiverModel, 'software' | 'extensions' | 'raw'> = {
  hardware: '00190000',
  keyed: true,
  factoryBaud: 38_400,
  gnssIds: ALL,
  enabledIds: ALL,
};
const EIGHTH: Omit<ReceiverModel, 'software' | 'extensions' | 'raw'> = {
  hardware: '00080000',
  keyed: false,
  factoryBaud: 9600,
  gnssIds: ALL,
  enabledIds: [0, 1, 5, 6],
};

export const MODELS: Readonly<Record<ModelName, ReceiverModel>> = {
  'ZED-F9P': {
    ...NINTH,
    software: 'EXT CORE 1.00',
    extensions: ['FWVER=HPG 1.50', 'PROTVER=27.50', 'MOD=ZED-F9P', 'GPS;GLO;GAL;BDS', 'SBAS;QZSS'],
    raw: 'rawx',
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
  },
};
