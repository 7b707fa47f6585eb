/** The stations that a sentence names. */
export function stationsNamedIn(text: string, stations: ReadonlySet<string>): string[] {
  return [...new Set(text.match(/[A-Za-z0-9][\w-]*/g))].filter((word) => stations.has(word));
}
