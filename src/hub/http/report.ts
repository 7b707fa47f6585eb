import { Hono } from 'hono';
import { InputError } from '../../errors.js';
import type { ReportMaker } from '../reports.js';
import { rangeOf, refuse } from './query.js';

/** Each takes seconds, and they are made one at a time. */
const MOST_WAITING: number = 3;

/** Below `/report`. */
export function reportRoutes(make: ReportMaker): Hono {
  let waiting = 0;
  return new Hono().get('/', async (context) => {
    const { fromMs, toMs } = rangeOf(context);
    if (waiting >= MOST_WAITING) refuse(409, 'other reports are being made; ask again in a minute');
    waiting++;
    try {
      return context.html((await make({ fromMs, toMs: context.req.query('to') ? toMs : undefined })).html);
    } catch (error) {
      if (error instanceof InputError) refuse(404, error.message);
      throw error;
    } finally {
      waiting--;
    }
  });
}
