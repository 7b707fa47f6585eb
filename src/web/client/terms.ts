import { html, type Markup } from './markup.js';

const TERMS: Readonly<Record<string, string>> = {
  fixed: 'the whole number of carrier cycles is known, so the position is good to millimetres',
  float: 'the cycles are only estimated, so the position may be centimetres or more off',
  zero: 'the position that counts as no movement; all displacements are from it',
  held: 'its position is taken as known, and the others are measured against it',
  none: 'there is no position for this epoch',
};

/** A word of the trade, with its meaning under the pointer. */
export function term(word: string): Markup {
  return html`<abbr title="${TERMS[word]}">${word}</abbr>`;
}

/** The meanings written out, since a phone and a sheet of paper have no pointer. */
export function glossary(...words: string[]): Markup {
  return html`${words.map((word) => html`<span><b>${word}</b>: ${TERMS[word]}.</span> `)}`;
}
