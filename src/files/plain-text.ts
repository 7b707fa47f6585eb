// Words and tables for a terminal or a comment.

/** Text from a file or its name, with nothing that could steer a terminal or start a new line. */
export function printable(text: string): string {
  return text.replace(/[\p{Cc}\p{Zl}\p{Zp}\ufeff\ufffe\uffff]/gu, '?');
}

export function formatDuration(seconds: number): string {
  if (seconds < 120) return `${seconds} s`;
  const minutes = Math.round(seconds / 60);
  if (minutes < 120) return `${minutes} min`;
  return minutes < 72 * 60 ? `${+(minutes / 60).toFixed(1)} h` : `${+(minutes / 1440).toFixed(1)} days`;
}

type Rows = readonly (readonly (string | number)[])[];

/** Lines with the first `left` columns flush left and the others flush right. */
export function table(rows: Rows, left: number = 1): string[] {
  const widths = rows[0].map((_, column) => Math.max(...rows.map((row) => String(row[column]).length)));
  return rows.map((row) =>
    row
      .map((cell, column) => String(cell)[column < left ? 'padEnd' : 'padStart'](widths[column]))
      .join('  ')
      .trimEnd(),
  );
}

export function flushLeft(rows: Rows): string[] {
  return table(rows, Number.POSITIVE_INFINITY);
}
