const KEPT_LINES: number = 200;
const MAX_LINE_CHARACTERS: number = 1000;

/**
 * A site's log: plain lines, of which the latest are kept for a remote operator. A line starts with the seconds since
 * the start, because a Pi's own clock may be wrong by years.
 */
export class Log {
  private readonly lines: string[] = [];
  private repeated: string = '';

  constructor(private readonly write: (line: string) => void) {}

  info(text: string): void {
    this.add(text);
  }

  warn(text: string): void {
    this.add(`warning: ${text}`);
  }

  recent(count: number): string[] {
    return this.lines.slice(-count);
  }

  private add(text: string): void {
    if (text === this.repeated) return;
    this.repeated = text;
    const line = `[${process.uptime().toFixed(1)} s] ${text.slice(0, MAX_LINE_CHARACTERS).replace(/\p{Cc}/gu, ' ')}`;
    if (this.lines.push(line) > KEPT_LINES) this.lines.shift();
    this.write(`${line}\n`);
  }
}
