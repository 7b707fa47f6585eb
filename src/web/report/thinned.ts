/** An even sample of a series of any length: when it is full, every other item goes and the stride doubles. */
export class Thinned<Item> {
  items: Item[] = [];
  stride: number = 1;
  private offered: number = 0;
  private readonly capacity: number;

  /** `capacity` is even. */
  constructor(capacity: number) {
    this.capacity = capacity;
  }

  /** `make` is called only if the item is kept. */
  offer(make: () => Item): void {
    if (this.offered++ % this.stride !== 0) return;
    if (this.items.length >= this.capacity) {
      this.items = this.items.filter((_, index) => index % 2 === 0);
      this.stride *= 2;
    }
    this.items.push(make());
  }
}
