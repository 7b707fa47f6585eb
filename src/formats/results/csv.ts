import { scale, type Vector3 } from '../../gnss/frames.js';
import { formatGpsTime, type GpsMs, parseGpsTime } from '../../gnss/time.js';
import { cells, fixed } from './numbers.js';
import { correlations, deviations, type Row, type RowPosition, type Six } from './series.js';

export const POSITION_COLUMNS: string =
  'gps_time,east_m,north_m,up_m,sd_east_m,sd_north_m,sd_up_m,status,correction,satellites,' +
  'correlation_en,correlation_eu,correlation_nu,uncorrected_east_m,uncorrected_north_m,uncorrected_up_m';

export const EPOCH_HEADER: string = `${POSITION_COLUMNS}\n`;

export const MOTION_COLUMNS: string =
  'from_zero_east_m,from_zero_north_m,from_zero_up_m,' +
  'velocity_east_mm_day,velocity_north_mm_day,velocity_up_mm_day,' +
  'sd_velocity_east_mm_day,sd_velocity_north_mm_day,sd_velocity_up_mm_day,' +
  'inverse_velocity_day_mm,sd_inverse_velocity_day_mm';

export const SESSION_HEADER: string = `${POSITION_COLUMNS},epochs,${MOTION_COLUMNS},step_gps_time,step_east_m,step_north_m,step_up_m\n`;

export const ALARM_HEADER: string = 'gps_time,station,rule,state,level,message\n';

/** An hour or a day. The monitor's sessions have this shape. */
export interface SessionRow extends Omit<Row, 'position'>, RowPosition {
  epochs: number;
  step?: { gpsMs: GpsMs; enuM: Vector3 };
}

export interface AlarmRow {
  gpsMs: GpsMs;
  station: string;
  rule: string;
  state: string;
  level: string;
  message: string;
}

export function positionCells(time: string, row: Row, sdDecimals: number): string {
  const { position } = row;
  const state = `${row.status},${row.correction},${Math.round(row.satellites)}`;
  if (!position) return `${time},,,,,,,${state},,,,,,`;
  const { enuM, covarianceM2, uncorrectedEnuM } = position;
  const extras = `${cells(correlations(covarianceM2), 3)},${cells(uncorrectedEnuM, 4)}`;
  return `${time},${cells(enuM, 4)},${cells(deviations(covarianceM2), sdDecimals)},${state},${extras}`;
}

/** `time` is the row's own, which callers that write many stations have at hand. */
export function epochLine(row: Row, time: string): string {
  return `${positionCells(time, row, 4)}\n`;
}

export function motionCells({ fromZeroEnuM, velocity, inverseVelocity: inverse }: Omit<Row, 'position'>): string {
  const fields = [
    cells(fromZeroEnuM, 4),
    cells(velocity && scale(velocity.enu, 1000), 2),
    cells(velocity && scale(deviations(velocity.covariance), 1000), 2),
    inverse ? `${fixed(inverse.daysPerM / 1000, 6)},${fixed(inverse.sdDaysPerM / 1000, 6)}` : ',',
  ];
  return fields.join(',');
}

export function sessionLine(session: SessionRow): string {
  const position = positionCells(formatGpsTime(session.gpsMs), { ...session, position: session }, 5);
  const { epochs, step } = session;
  return `${position},${epochs},${motionCells(session)},${step ? formatGpsTime(step.gpsMs) : ''},${cells(step?.enuM, 4)}\n`;
}

export function alarmLine({ gpsMs, station, rule, state, level, message }: AlarmRow): string {
  return `${formatGpsTime(gpsMs)},${station},${textCell(rule)},${state},${level},${textCell(message)}\n`;
}

/** Quoted as RFC 4180 asks, and led by an apostrophe where a spreadsheet would take it for a formula. */
function textCell(text: string): string {
  const inert = /^[=+\-@\t\r]/.test(text) ? `'${text}` : text;
  return /[",;\r\n]/.test(inert) ? `"${inert.replaceAll('"', '""')}"` : inert;
}

const STATUSES: readonly Row['status'][] = ['fixed', 'float', 'none'];
const CORRECTIONS: readonly Row['correction'][] = ['full', 'partial', 'none'];

/** Reads back a line that starts with `POSITION_COLUMNS`; undefined if it is no such line. */
export function parseRow(line: string): Row | undefined {
  const fields = line.split(',');
  const triple = (at: number): Vector3 | undefined => {
    const values = [at, at + 1, at + 2].map((index) => (fields[index] ? Number(fields[index]) : Number.NaN));
    return values.every(Number.isFinite) ? [values[0], values[1], values[2]] : undefined;
  };
  const gpsMs = parseGpsTime(fields[0]);
  const status = STATUSES.find((each) => each === fields[7]);
  const correction = CORRECTIONS.find((each) => each === fields[8]);
  if (gpsMs === undefined || !status || !correction || !/^\d+$/.test(fields[9]) || fields.length < 16) return undefined;
  const row = { gpsMs, status, correction, satellites: Number(fields[9]) };
  if (status === 'none') return row;
  const [enuM, sdM, rho] = [triple(1), triple(4), triple(10)];
  if (!enuM || !sdM || !rho) return undefined;
  const [e, n, u] = sdM;
  const covarianceM2: Six = [e * e, n * n, u * u, rho[0] * e * n, rho[1] * e * u, rho[2] * n * u];
  return { ...row, position: { enuM, covarianceM2, uncorrectedEnuM: triple(13) } };
}
