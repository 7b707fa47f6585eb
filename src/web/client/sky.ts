import type { StatusJson } from '../../hub/http/state.js';
import { html, type Markup, tenths } from './markup.js';

const RADIUS: number = 112;
const SYSTEMS: string = 'GECJ';
const NAMES: readonly string[] = ['GPS', 'Galileo', 'BeiDou', 'QZSS'];

/** Seen from above with north up: the zenith in the middle and the horizon at the rim. */
export function skyPlot(sky: StatusJson['sky']): Markup {
  const place = (azimuthDeg: number, elevationDeg: number): string => {
    const [reach, azimuthRad] = [RADIUS * (1 - elevationDeg / 90), (azimuthDeg * Math.PI) / 180];
    return `translate(${tenths(reach * Math.sin(azimuthRad))} ${tenths(-reach * Math.cos(azimuthRad))})`;
  };
  const rings = [1, 2, 3].map((ring) => html`<circle class="grid" r="${(RADIUS * ring) / 3}"/>`);
  const compass = [...'NESW'].map(
    (letter, index) => html`<text transform="${place(90 * index, -8)}" y="4" text-anchor="middle">${letter}</text>`,
  );
  const satellites = sky.map(
    ({ satellite, azimuthDeg, elevationDeg, disturbed }) => html`<g transform="${place(azimuthDeg, elevationDeg)}">
<title>${satellite}: azimuth ${azimuthDeg}°, elevation ${elevationDeg}°${disturbed && ', disturbed'}</title>
${disturbed && html`<circle class="arrow critical" r="10.5"/>`}
<circle class="mark" r="8" style="color: var(--series-${SYSTEMS.indexOf(satellite[0])})"/>
<text y="2.8" text-anchor="middle" style="fill: var(--card); font-size: 8px">${satellite.slice(1)}</text></g>`,
  );
  const key = NAMES.map(
    (name, index) =>
      sky.some(({ satellite }) => satellite[0] === SYSTEMS[index]) &&
      html`<span class="swatch" style="--colour: var(--series-${index})">${name}</span>`,
  );
  return html`<p class="key">${key}</p><svg viewBox="-130 -130 260 260" role="img" aria-label="Sky plot">${rings}
<path class="grid" d="M${-RADIUS} 0H${RADIUS}M0 ${-RADIUS}V${RADIUS}"/>${compass}${satellites}</svg>`;
}
