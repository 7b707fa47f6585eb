// What the headings of a surveyor's table mean.

export type Column =
  | 'name'
  | 'role'
  | 'files'
  | 'bands'
  | 'label'
  | 'antenna'
  | 'antennaHeight'
  | 'latitude'
  | 'longitude'
  | 'x'
  | 'y'
  | 'z'
  | 'easting'
  | 'northing'
  | 'zone'
  | 'hemisphere'
  | 'geoid'
  /** Above the ellipsoid, by its heading or for want of a word to the contrary. */
  | 'height'
  /** Usually above sea level, but some receivers' software calls any height so. */
  | 'elevation'
  | 'seaLevel';

export interface Heading {
  index: number;
  text: string;
  /** Metres in the heading's unit. */
  unitM: number;
}

export type Headings = Partial<Record<Column, Heading>>;

const UNITS_M: Readonly<Record<string, number>> = {
  mm: 0.001,
  cm: 0.01,
  km: 1000,
  ft: 0.3048,
  feet: 0.3048,
  usft: 1200 / 3937,
};

/** Words that say nothing of which column it is. */
const FILLER: RegExp =
  /^(m|metres?|meters?|mm|cm|km|ft|feet|usft|deg|degrees?|decimal|dec|dd|dms|in|of|de|du|wgs|itrf|etrs|etrf|igs|grs|utm|ecef|grid|gps|gnss|coord|coordinates?|geocentric|cartesian|geodetic|\d+[a-z]?)$/;
/** Headings of accuracies, rates and differences, which stand beside the coordinates under much the same names. */
const OTHER_QUANTITY: RegExp =
  /\b(s|sd|std|stdev|dev|sig|sigma|rms|err|error|accuracy|precision|vel|velocity|rate|delta|diff|residual|mask)\b/;

export const SEA_LEVEL_WORDS: RegExp =
  /\b(ortho\w*|a?msl|m?asl|a s l|sea level|msnm|s l m|slm|ngf|navd|nap|ahd|nhn|odn|egm|reduced level|rl|normal ?hohe)\b/;
export const ELLIPSOID_WORDS: RegExp = /\b(ell?ips?\w*|ell|ellh|ellht|hae|hell)\b/;

/** In order: the first that matches a heading gives its meaning, and of two headings the earlier rule wins. */
const RULES: readonly (readonly [Column, RegExp])[] = [
  [
    'antennaHeight',
    /^(hi|arp|ah|antennaheight)$|\b(ant|antenn?[ae]|instrument)\b.*\b(height|ht|hgt|h)\b|\b(height|hauteur|altura|altezza)\b.*\b(ant|antenn?[ae])\b|antennenhohe/,
  ],
  ['antenna', /^(ant|antenn?[ae])( (type|model|name))?$/],
  ['geoid', /^geoide?( (height|sep|separation|undulation|n))?( n)?$|\b(undulation|separation)\b/],
  ['height', ELLIPSOID_WORDS],
  ['seaLevel', SEA_LEVEL_WORDS],
  ['seaLevel', /\bgeoid\b/],
  ['height', /^(height|ht|hgt|h|hauteur|altura|altezza|hohe|hoehe)( h)?$/],
  ['elevation', /^(elev|elevation|alt|altitude|altitud|cota|quota|level)( h| z)?$/],
  ['latitude', /^(lat|latitud|latitude|latitudine|breite|breitengrad|phi|φ)( n| s| y)?$/],
  ['longitude', /^(lon|long|lng|longitud|longitude|longitudine|lange|langengrad|lambda|λ)( e| w| x)?$/],
  ['easting', /^(x )?(e|east|easting|eastings|este|est|ost|ostwert|rechtswert)( x| e)?$/],
  ['northing', /^(y )?(n|north|northing|northings|norte|nord|nordwert|hochwert)( y| n)?$/],
  ['x', /^x$/],
  ['y', /^y$/],
  ['z', /^z$/],
  ['zone', /^(zone|zona|huso|fuso|fuseau|epsg|crs)( code)?$/],
  ['hemisphere', /^(hemisphere|hemi|hem)$/],
  ['role', /^(role|rol)$/],
  ['files', /^(files?|recordings?)$/],
  ['bands', /^bands$/],
  ['label', /^label$/],
  ['name', /^(station|sta|stn|estacion|stazione)( (id|code))?$/],
  ['name', /^((station|point|site|marker|pt) )?(name|nom|nombre|nome)$/],
  ['name', /^(point|pt|site|marker|mark|monument|punto|ponto|punkt)( ?(id|code|no|nr|number))?$|^punktnummer$/],
  ['name', /^id$/],
  ['name', /^code$/],
];

/** Lower-case words with no accents: `EllipsoidHeight_(m)` gives `ellipsoid height m`. */
export function wordsOf(text: string): string[] {
  const plain = text.slice(0, 200).normalize('NFKD').replace(/\p{M}/gu, '');
  const parted = plain.replace(/(\p{Ll})(\p{Lu})/gu, '$1 $2').replace(/(\p{L})(\d)/gu, '$1 $2');
  return parted.toLowerCase().match(/[\p{L}\d]+/gu) ?? [];
}

/** The meanings of a row's cells, if it is the row of headings: it must name the stations and some coordinates. */
export function headingsOf(cells: readonly string[]): Headings | undefined {
  // An exported series and a simulation's truth.csv name stations too, but their east and north are displacements.
  if (cells.includes('gps_time') && cells.includes('east_m')) return undefined;
  const best = new Map<Column, { heading: Heading; rank: number }>();
  for (const [index, text] of cells.entries()) {
    const words = wordsOf(text);
    const meaning = words.filter((word) => !FILLER.test(word)).join(' ');
    const at = RULES.findIndex(([, pattern]) => pattern.test(meaning));
    if (at < 0 || (OTHER_QUANTITY.test(meaning) && !/^lat\w* s$|\ba? ?s l\b/.test(meaning))) continue;
    const [column] = RULES[at];
    // Where a table has both, `h` is above the ellipsoid and `H` above sea level.
    const rank = at + (/^\s*H\b/.test(text) ? 0.5 : 0);
    const heading = {
      index,
      text: text.trim(),
      unitM: UNITS_M[words.findLast((word) => Object.hasOwn(UNITS_M, word)) ?? ''] ?? 1,
    };
    if (rank < (best.get(column)?.rank ?? Number.POSITIVE_INFINITY)) best.set(column, { heading, rank });
  }
  const headings: Headings = Object.fromEntries([...best].map(([column, { heading }]) => [column, heading]));
  const { name, latitude, longitude, x, y, easting, northing } = headings;
  return name && ((latitude && longitude) || (x && y) || (easting && northing)) ? headings : undefined;
}
