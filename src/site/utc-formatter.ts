/** All that node-cron asks of an `Intl.DateTimeFormat`, for UTC. */
class UtcFormatter {
  formatToParts(date: Date): { type: string; value: string }[] {
    const parts = {
      weekday: date.toUTCString().slice(0, 3),
      year: date.getUTCFullYear(),
      month: date.getUTCMonth() + 1,
      day: date.getUTCDate(),
      hour: date.getUTCHours(),
      minute: date.getUTCMinutes(),
      second: date.getUTCSeconds(),
      timeZoneName: 'GMT',
    };
    return Object.entries(parts).map(([type, value]) => ({ type, value: String(value) }));
  }
}

/**
 * node-cron reads the time through formatters that it makes as it plans its first job, and keeps. The first real one
 * pages in the tables of every locale: 8 MB, a tenth of a site's memory. UTC needs none of them, so for the length of
 * `plan` it is handed these. Were it to make formatters later, they would be real ones, and cost only the memory.
 */
export function withUtcFormatters<Result>(plan: () => Result): Result {
  const { DateTimeFormat } = Intl;
  Object.assign(Intl, { DateTimeFormat: UtcFormatter });
  try {
    return plan();
  } finally {
    Object.assign(Intl, { DateTimeFormat });
  }
}
