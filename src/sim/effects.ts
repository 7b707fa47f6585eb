/** How much of each error the simulated signals carry. Zero turns one off. */
export interface Effects {
  /** Receiver noise. 1 is 1 mm of phase and 0.25 m of code at the zenith, and three times that at 10°. */
  noise: number;
  /** 1 puts the broadcast orbits and clocks about a metre off the true ones. */
  orbitError: number;
  /** The afternoon's vertical electron content away from the anomaly, in TECU (0.162 m on L1). */
  electronsTecu: number;
  /** How much the equatorial anomaly's crest adds to that, as a ratio. */
  anomaly: number;
  /** Travelling waves and smaller irregularities. 1 is a disturbed day at low latitude. */
  waves: number;
  /** Plasma bubbles after sunset, with scintillation and loss of lock. 1 is an equinox at solar maximum. */
  bubbles: number;
  /** Changing pressure, humidity and its profile with height, and turbulence. 1 is a humid tropical day. */
  weather: number;
  /** The solid Earth's tide. It is 1 in every preset, and no part of the true displacements. */
  tides: number;
  /** 1 is a patch antenna on a small ground plate. Fiducials get half. */
  multipath: number;
  /** How high a hillside rises on one side of each inner station. */
  hillsideDeg: number;
  /** Trees and far rock walls round each inner station, and signals bent over its hillside. 1 is a wooded gorge. */
  shade: number;
  /** For each signal of an inner station at 30° of elevation; more below, and a quarter of it at fiducials. */
  slipsPerHour: number;
  /** The share of slips that the receiver does not notice. */
  unflaggedShare: number;
  /** The longest that an inner station's phase has half a cycle in doubt after lock. */
  halfCycleS: number;
  /** Outages of up to ten minutes, for each station. */
  gapsPerDay: number;
}

export type PresetName = 'ideal' | 'calm' | 'active' | 'equatorial' | 'shaded';

const IDEAL: Effects = {
  noise: 0,
  orbitError: 0,
  electronsTecu: 0,
  anomaly: 0,
  waves: 0,
  bubbles: 0,
  weather: 0,
  tides: 1,
  multipath: 0,
  hillsideDeg: 0,
  shade: 0,
  slipsPerHour: 0,
  unflaggedShare: 0,
  halfCycleS: 0,
  gapsPerDay: 0,
};

const CALM: Effects = { ...IDEAL, noise: 1, orbitError: 1, electronsTecu: 15, waves: 0.4, weather: 0.25, multipath: 1 };

const ACTIVE: Effects = {
  ...CALM,
  electronsTecu: 40,
  anomaly: 0.3,
  waves: 0.8,
  weather: 0.6,
  hillsideDeg: 20,
  slipsPerHour: 0.1,
  unflaggedShare: 0.2,
  halfCycleS: 40,
};

/** `equatorial` is scaled to the paper's Table 2 and to what interpolation leaves of real Hong Kong data. */
export const PRESETS: Readonly<Record<PresetName, Effects>> = {
  ideal: IDEAL,
  calm: CALM,
  active: ACTIVE,
  equatorial: {
    ...ACTIVE,
    electronsTecu: 90,
    anomaly: 1.2,
    waves: 1,
    bubbles: 1,
    weather: 1,
    hillsideDeg: 30,
    slipsPerHour: 0.3,
    gapsPerDay: 2,
  },
  shaded: { ...CALM, hillsideDeg: 35, shade: 1, slipsPerHour: 0.1, unflaggedShare: 0.1 },
};
