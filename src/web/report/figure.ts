import { type GpsMs, gpsCalendar, MS_PER_DAY, MS_PER_HOUR, MS_PER_MINUTE } from '../../gnss/time.js';
import { html, Markup, roundStep, tenths } from '../client/markup.js';

export interface Layer {
  /** The name of a colour in figures.css. */
  colour: string;
  style: 'dots' | 'line';
  timesMs: readonly number[];
  values: readonly number[];
}

export interface Frame {
  label: string;
  fromMs: GpsMs;
  toMs: GpsMs;
  /** How far the clock that labels the axis is ahead of GPS time. */
  aheadMs: number;
  low: number;
  high: number;
}

const WIDTH: number = 500;
const HEIGHT: number = 150;
const BOX: Readonly<Record<'left' | 'right' | 'top' | 'bottom', number>> = {
  left: 58,
  right: 490,
  top: 8,
  bottom: 128,
};
const TIME_STEPS_MS: readonly number[] = [
  ...[1, 2, 5, 10, 15, 30].map((minutes) => minutes * MS_PER_MINUTE),
  ...[1, 2, 3, 6, 12].map((hours) => hours * MS_PER_HOUR),
  ...[1, 2, 7, 14, 28, 91, 182, 364, 728, 1820].map((days) => days * MS_PER_DAY),
];

/** An axis that holds all the values, and nought, and spans at least `least` either side of it. */
export function extent(lists: readonly (readonly number[])[], least: number): Pick<Frame, 'low' | 'high'> {
  let [low, high] = [-least, least];
  for (const values of lists) {
    for (const value of values) {
      if (value < low) low = value;
      if (value > high) high = value;
    }
  }
  const margin = 0.04 * (high - low) || 1;
  return { low: low - margin, high: high + margin };
}

function multiples(step: number, low: number, high: number): number[] {
  const first = Math.ceil(low / step);
  return Array.from({ length: Math.floor(high / step) - first + 1 }, (_, index) => (first + index) * step);
}

/** A plot over time as plain SVG, so that the report needs no script and prints. Dots off the axis sit on its edge. */
export function timeFigure({ label, fromMs, toMs, aheadMs, low, high }: Frame, layers: readonly Layer[]): Markup {
  const spanMs = Math.max(toMs - fromMs, 1);
  const x = (gpsMs: number): number => BOX.left + ((BOX.right - BOX.left) * Math.max(0, gpsMs - fromMs)) / spanMs;
  const y = (value: number): number =>
    BOX.bottom - (BOX.bottom - BOX.top) * Math.min(1, Math.max(0, (value - low) / (high - low)));
  const stepMs = TIME_STEPS_MS.find((each) => spanMs / each <= (each < MS_PER_DAY ? 7 : 5)) ?? spanMs;
  const times = multiples(stepMs, fromMs + aheadMs, toMs + aheadMs).map((shownMs) => {
    const gpsMs = shownMs - aheadMs;
    const text = gpsCalendar(shownMs).toISOString();
    const name =
      stepMs >= MS_PER_DAY ? text.slice(0, 10) : shownMs % MS_PER_DAY === 0 ? text.slice(5, 10) : text.slice(11, 16);
    const anchor = x(gpsMs) > BOX.right - 25 ? 'end' : 'middle';
    return html`<path class="grid" d="M${tenths(x(gpsMs))} ${BOX.top}V${BOX.bottom}"/><text x="${tenths(x(gpsMs))}" y="${HEIGHT - 7}" text-anchor="${anchor}">${name}</text>`;
  });
  const levels = multiples(roundStep((high - low) / 2.5), low, high).map(
    (value) =>
      html`<path class="grid" d="M${BOX.left} ${tenths(y(value))}H${BOX.right}"/><text x="${BOX.left - 5}" y="${tenths(y(value)) + 4}" text-anchor="end">${Number(value.toPrecision(6))}</text>`,
  );
  const drawn = layers.map(({ colour, style, timesMs, values }) => {
    // Dots that fall on the same half pixel are written once.
    const spots = new Set<number>();
    let path = '';
    for (let index = 0; index < values.length; index++) {
      if (Number.isNaN(values[index])) continue;
      const [across, down] = [Math.round(2 * x(timesMs[index])), Math.round(2 * y(values[index]))];
      if (style === 'line') path += `${path ? 'L' : 'M'}${across} ${down}h0`;
      else if (spots.size < spots.add(across * 1024 + down).size) path += `M${across} ${down}h0`;
    }
    return (
      path && html`<path class="${style}" transform="scale(.5)" stroke="var(--${colour})" d="${new Markup(path)}"/>`
    );
  });
  return html`<svg viewBox="0 0 ${WIDTH} ${HEIGHT}" role="img" aria-label="${label} over time">${times}${levels}<text transform="translate(11 ${(BOX.top + BOX.bottom) / 2}) rotate(-90)" text-anchor="middle">${label}</text>${drawn}</svg>`;
}
