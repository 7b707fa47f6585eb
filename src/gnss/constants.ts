export const SPEED_OF_LIGHT_M_S: number = 299_792_458;

/** WGS 84. */
export const EARTH_RADIUS_M: number = 6_378_137;
export const EARTH_FLATTENING: number = 1 / 298.257223563;
export const EARTH_ROTATION_RAD_S: number = 7.2921151467e-5;

export const RAD_PER_DEG: number = Math.PI / 180;
