/** The record numbers from `from` up to, but without, `to`. */
export type Range = readonly [from: number, to: number];

/** A set of record numbers, as sorted ranges that do not touch. */
export class Ranges {
  private readonly spans: Range[] = [];

  constructor(ranges: Iterable<Range> = []) {
    for (const [from, to] of ranges) this.add(from, to);
  }

  /** Plain data, which the constructor takes back. */
  get list(): readonly Range[] {
    return this.spans;
  }

  add(from: number, to: number): void {
    if (to <= from) return;
    const first = this.firstEndingAfter(from - 1);
    let end = first;
    while (end < this.spans.length && this.spans[end][0] <= to) end++;
    const merged: Range =
      end > first ? [Math.min(from, this.spans[first][0]), Math.max(to, this.spans[end - 1][1])] : [from, to];
    this.spans.splice(first, end - first, merged);
  }

  /** The range that holds a number. */
  around(number: number): Range | undefined {
    const span: Range | undefined = this.spans[this.firstEndingAfter(number)];
    return span && span[0] <= number ? span : undefined;
  }

  /** The parts of a range that the set lacks. */
  missing(from: number, to: number): Range[] {
    const gaps: Range[] = [];
    let next = from;
    for (let index = this.firstEndingAfter(from); next < to; index++) {
      const [start, end] = this.spans[index] ?? [to, to];
      if (start > next) gaps.push([next, Math.min(start, to)]);
      next = end;
    }
    return gaps;
  }

  private firstEndingAfter(number: number): number {
    let low = 0;
    for (let high = this.spans.length; low < high; ) {
      const middle = (low + high) >> 1;
      if (this.spans[middle][1] > number) high = middle;
      else low = middle + 1;
    }
    return low;
  }
}
