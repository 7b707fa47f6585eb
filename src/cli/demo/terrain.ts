import { deflateSync } from 'node:zlib';
import { crc32 } from '../../link/crc32.js';

export const TERRAIN_PIXELS: number = 400;

function chunk(type: string, data: Uint8Array): Buffer {
  const bytes = Buffer.concat([Buffer.alloc(4), Buffer.from(type), data, Buffer.alloc(4)]);
  bytes.writeUInt32BE(data.length);
  bytes.writeUInt32BE(crc32(bytes.subarray(4, -4)), bytes.length - 4);
  return bytes;
}

function heightAt(x: number, y: number): number {
  let height = 0;
  for (let octave = 1; octave <= 6; octave++) {
    const [along, across] = [
      x * Math.cos(2.4 * octave) + y * Math.sin(2.4 * octave),
      y * Math.cos(octave) - x * Math.sin(octave),
    ];
    const scale = 1.7 ** octave / 110;
    height += Math.sin(along * scale + 1.5 * Math.sin(0.7 * across * scale + octave)) / 1.9 ** octave;
  }
  return height;
}

/** Invented hills with their contours, as a PNG: it stands in for the user's own picture of a site. */
export function terrainPng(): Buffer {
  const rows = Array.from({ length: TERRAIN_PIXELS }, (_, y) => {
    const pixels = Array.from({ length: TERRAIN_PIXELS }, (_, x) => {
      const [here, beyond] = [heightAt(x, y), heightAt(x + 1, y + 1)];
      const isContour = Math.floor(6 * here) !== Math.floor(6 * beyond);
      const light = Math.min(250, Math.max(150, 222 + 900 * (beyond - here) - (isContour ? 22 : 0)));
      return [light, light + 2, light - 14];
    });
    // Each row starts with its filter, which is none.
    return Buffer.from([0, ...pixels.flat()]);
  });
  // Eight bits for each of red, green and blue.
  const header = Buffer.from([0, 0, 0, 0, 0, 0, 0, 0, 8, 2, 0, 0, 0]);
  for (const at of [0, 4]) header.writeUInt32BE(TERRAIN_PIXELS, at);
  const chunks = [
    chunk('IHDR', header),
    chunk('IDAT', deflateSync(Buffer.concat(rows))),
    chunk('IEND', Buffer.alloc(0)),
  ];
  return Buffer.concat([Buffer.from('\x89PNG\r\n\x1a\n', 'latin1'), ...chunks]);
}
