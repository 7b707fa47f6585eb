/** HTML or SVG that is safe to show. Anything else put into `html` is escaped, so that users' text stays text. */
export class Markup {
  readonly text: string;

  constructor(text: string) {
    this.text = text;
  }
}

export type Content = Markup | string | number | false | undefined | readonly Content[];

function textOf(content: Content): string {
  if (content instanceof Markup) return content.text;
  if (Array.isArray(content)) return content.map(textOf).join('');
  if (content === false || content === undefined) return '';
  return String(content).replace(/[&<>"']/g, (special) => `&#${special.charCodeAt(0)};`);
}

export function html(parts: TemplateStringsArray, ...contents: Content[]): Markup {
  return new Markup(parts.reduce((text, part, index) => text + textOf(contents[index - 1]) + part));
}

/** One decimal, which is enough for a pixel. */
export function tenths(value: number): number {
  return Math.round(value * 10) / 10;
}

/** Metres as millimetres, with a true minus sign. */
export function millimetres(valueM: number | undefined): string {
  return valueM === undefined ? '' : (tenths(1000 * valueM) + 0).toFixed(1).replace('-', '−');
}

/** With a true minus sign. */
export function signed(value: number | string): string {
  return String(value).replace('-', '−');
}

/** The largest of 1, 2 or 5 times a power of ten that is no larger than `value`. */
export function roundStep(value: number): number {
  const power = 10 ** Math.floor(Math.log10(value));
  return power * ([5, 2].find((digit) => digit * power <= value) ?? 1);
}

/** A heading that starts with `#` is over numbers, and one that starts with `~` over text that may wrap. */
export function tableParts(headings: readonly string[]): {
  head: Markup;
  cells: (row: readonly Content[]) => Markup[];
} {
  const classes = headings.map((heading) => ({ '#': 'number', '~': 'prose' })[heading[0]]);
  const head = headings.map(
    (heading, index) => html`<th class="${classes[index]}">${heading.replace(/^[#~]/, '')}</th>`,
  );
  return {
    head: html`<thead><tr>${head}</tr></thead>`,
    cells: (row) => row.map((cell, index) => html`<td class="${classes[index]}">${cell}</td>`),
  };
}

export function table(headings: readonly string[], rows: readonly (readonly Content[])[]): Markup {
  const { head, cells } = tableParts(headings);
  return html`<table>${head}<tbody>${rows.map((row) => html`<tr>${cells(row)}</tr>`)}</tbody></table>`;
}
