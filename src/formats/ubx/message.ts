import type { Fields, Layout } from '../binary/layout.js';

/** One of a satellite's navigation messages, as a u-blox receiver hands it over: in pages of 32-bit words. */
export interface NavigationMessage {
  name: string;
  /** The pages that make an ephemeris, without their parity. */
  layout: Layout;
  /** Pages that are written before an ephemeris, though it takes nothing from them. */
  preface?: readonly Uint8Array[];
  /** A page's data bits and its place in `layout`, which may lie outside it. Undefined if the page is damaged. */
  unpack(words: number[]): { index: number; data: Uint8Array } | undefined;
  pack(data: Uint8Array): number[];
  /** The fields for `toEphemeris`, if these pages belong to one ephemeris. */
  join(fields: Fields): Fields | undefined;
  /** Adds the fields that number the pages and tie them together. */
  label(fields: Fields): Fields;
}

/** Fields named `name1` to `nameN`, one for each page. */
export function perPage(name: string, count: number, value: (index: number) => number): Fields {
  return Object.fromEntries(Array.from({ length: count }, (_, index) => [`${name}${index + 1}`, value(index)]));
}

/** Whether `fields` holds all of `expected`. */
export function holds(fields: Fields, expected: Fields): boolean {
  return Object.entries(expected).every(([name, value]) => fields[name] === value);
}
