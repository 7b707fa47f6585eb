import { deepStrictEqual } from 'node:assert';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { plainCopy } from '../../src/solver/plain-copy.js';

test('a plain copy equals a structured clone, shares within itself what was shared, and nothing with the original', () => {
  const track = { enuM: [0, 0.5, Number.NaN], absent: undefined };
  const bands = [];
  bands[3] = track;
  const sparse = [1.5];
  sparse[2] = -0;
  const original = {
    owners: [track],
    tracks: new Map([[7, track]]),
    told: new Set(['G1']),
    mean: Float64Array.of(1, 2),
    bands,
    sparse,
  };
  const copy = plainCopy(original);
  deepStrictEqual(copy, structuredClone(original));
  assert.is(copy.owners[0], copy.tracks.get(7));
  assert.is(copy.owners[0], copy.bands[3]);
  assert.is.not(copy.owners[0].enuM, track.enuM);
  assert.is.not(copy.mean.buffer, original.mean.buffer);
});

test.run();
