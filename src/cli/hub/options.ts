import { InvalidArgumentError } from 'commander';
import { parseNumber } from '../../config/forgive.js';

export function positiveNumber(text: string): number {
  const value = parseNumber(text);
  if (value === undefined || !(value > 0 && value <= 1e6))
    throw new InvalidArgumentError('Give a number above 0, such as 60.');
  return value;
}
