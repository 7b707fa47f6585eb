// Loaded before a built groundwatch: each hourly session of HKKT then contradicts its live integers.
import { join } from 'node:path';

const { SessionSolver } = await import(join(process.env.GROUNDWATCH_BUILD, 'solver/sessions/solver.js'));
const { add } = SessionSolver.prototype;
SessionSolver.prototype.add = function (result) {
  const output = add.call(this, result);
  for (const { station, span, firstMs, lastMs, epochs } of output.sessions)
    if (station === 'HKKT' && span === 'hourly')
      output.overruled.push({ station, fromMs: firstMs, toMs: lastMs, epochs, offM: 0.3, ongoing: true });
  return output;
};
