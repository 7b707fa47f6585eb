import type { StatusJson } from '../../hub/http/state.js';
import { html, type Markup, tenths } from './markup.js';

const RADIUS: number = 112;
const SYSTEMS: string = 'GECJ';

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
${disturbed && html`<circle class="arrow critical" r="8"/>`}
<circle class="mark" r="5" style="color: var(--series-${SYSTEMS.indexOf(satellite[0])})"/>
<text y="14" text-anchor="middle" style="font-size: 9px">${satellite}</text></g>`,
  );
  return html`<svg viewBox="-130 -130 260 260" role="img" aria-label="Sky plot">${rings}
<path class="grid" d="M${-RADIUS} 0H${RADIUS}M0 ${-RADIUS}V${RADIUS}"/>${compass}${satellites}</svg>`;
}
