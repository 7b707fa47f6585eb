/**
 * As `structuredClone`, for plain data: objects, arrays, maps, sets and typed arrays, with shared parts still shared.
 * That function, like a message between threads, gives arrays that box their numbers. Once V8 has seen one in the vector arithmetic, it converts every
 * vector that passes there, and the solver is slower for the rest of its run.
 */
export function plainCopy<Value>(value: Value, copies: Map<unknown, unknown> = new Map()): Value {
  if (typeof value !== 'object' || value === null) return value;
  if (copies.has(value)) return copies.get(value) as Value;
  const kept = <Copy>(copy: Copy): Copy => {
    copies.set(value, copy);
    return copy;
  };
  if (Array.isArray(value) && value.every((each) => typeof each === 'number') && !value.includes(undefined as never)) {
    const numbers: number[] = kept([]);
    for (const each of value) numbers.push(each);
    return numbers as Value;
  }
  if (ArrayBuffer.isView(value)) return kept(structuredClone(value));
  if (value instanceof Map) {
    const copy = kept(new Map());
    for (const [key, each] of value) copy.set(plainCopy(key, copies), plainCopy(each, copies));
    return copy as Value;
  }
  if (value instanceof Set) {
    const copy = kept(new Set());
    for (const each of value) copy.add(plainCopy(each, copies));
    return copy as Value;
  }
  const copy = kept((Array.isArray(value) ? new Array(value.length) : {}) as Record<string, unknown>);
  for (const [key, each] of Object.entries(value)) copy[key] = plainCopy(each, copies);
  return copy as Value;
}
