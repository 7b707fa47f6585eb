// The library: the readers and the solver. All that is named here is promised; docs/library.md shows its use.
export { loadNetworkConfig, type NetworkConfig } from './config/network.js';
export { InputError } from './errors.js';
export { NetworkReader, type ReaderOptions, type RecordedEpoch, type SurveyedNetwork } from './files/network/reader.js';
export { type Recording, type RecordingOptions, readRecording } from './files/recordings/recording.js';
export type { Decoder, Item } from './formats/decoder.js';
export { RinexDecoder } from './formats/rinex/decoder.js';
export { Rtcm3Decoder } from './formats/rtcm3/decoder.js';
export { UbxDecoder } from './formats/ubx/decoder.js';
export type { Ephemeris } from './gnss/ephemeris.js';
export type { Vector3 } from './gnss/frames.js';
export { Navigation } from './gnss/navigation.js';
export type { Epoch, NetworkEpoch, Signal, StationDescription } from './gnss/observation.js';
export { formatGpsTime, type GpsMs, type GpsTime, gpsToUnixMs, nominalMs } from './gnss/time.js';
export { Engine } from './solver/engine.js';
export type { Network, SolverOptions, Station, SurveyedPosition } from './solver/network.js';
export type { EpochResult, Position, Solution } from './solver/results.js';
