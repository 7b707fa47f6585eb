import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync, writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { createServer as createTlsServer } from 'node:tls';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { sourceSchema } from '../../../src/config/source.js';
import { Rtcm3Encoder } from '../../../src/formats/rtcm3/encoder.js';
import { UbxEncoder } from '../../../src/formats/ubx/encoder.js';
import { toGpsMs } from '../../../src/gnss/time.js';
import { Source } from '../../../src/hub/sources/source.js';
import { assertNear, epochsIn, signalsIn, simulated } from '../../formats/binary/support.js';
import { freePort, scratch, start, until } from '../../support/cli.js';
import { needs } from '../../support/needs.js';
import { CHUNKED_HEAD, chunk, listen } from './caster.js';

const { epochs, ephemerides } = simulated({ count: 6, intervalS: 1 });
const times = epochs.map(({ time }) => toGpsMs(time));
const encodeAll = (encoder, part = epochs) =>
  Buffer.concat([
    ...ephemerides.slice(0, 3).map((each) => encoder.ephemeris(each)),
    ...part.map((each) => encoder.epoch(each)),
  ]);
const RTCM = encodeAll(new Rtcm3Encoder());
const UBX = encodeAll(new UbxEncoder());
const TABLE = 'STR;CT54;Paris;RTCM 3.2;\r\nSTR;SMNE;Paris;RTCM 3.2;\r\nENDSOURCETABLE\r\n';
const LOGIN = Buffer.from('me:s3crét').toString('base64');

const cleanups = [];
test.after.each(async () => {
  for (const cleanup of cleanups.splice(0)) await cleanup();
});

async function caster(answer, serve) {
  const server = await listen(answer, serve);
  cleanups.push(server.close);
  return server;
}

function run(program, args, options) {
  const process = start(program, args, options);
  cleanups.push(() => process.stop('SIGKILL'));
  return process;
}

/** Starts a source. `complete` waits for all epochs, and `complaint` for a warning. */
function open(typed, timing = {}) {
  const items = [];
  const lines = [];
  const note = (line) => lines.push(line);
  const source = new Source({ id: 'CT54', markerEcefM: [4213337, 192345, 4768687] }, sourceSchema('/').parse(typed), {
    onItems: (more) => items.push(...more),
    log: { info: note, warn: note },
    timing: { firstRetryMs: 20, longestRetryMs: 200, silenceMs: 30_000, ...timing },
  });
  source.start();
  cleanups.push(async () => {
    await source.stop();
    assert.not.match(JSON.stringify([lines, source.status]), new RegExp(`s3cr|${LOGIN}`));
  });
  const timesRead = () => epochsIn(items).map(({ time }) => toGpsMs(time));
  const complete = async () => {
    await until('the last epoch', () => timesRead().includes(times.at(-1)) || assert.unreachable(lines.join()));
    assert.equal(timesRead(), times);
  };
  const complaint = (pattern) =>
    until(pattern, () => lines.some((line) => pattern.test(line)) || assert.unreachable(lines.join()));
  return { source, items, lines, complete, complaint };
}

test('NTRIP 2 with a login from a file, a chunked reply and a position report', async () => {
  const passwordFile = join(scratch(), 'password.txt');
  writeFileSync(passwordFile, '\ufeffs3crét\r\n', 'utf16le');
  const { port, requests } = await caster((socket) => {
    socket.write(CHUNKED_HEAD);
    socket.once('data', (sentence) => {
      requests.push(String(sentence));
      for (let at = 0; at < RTCM.length; at += 333) socket.write(chunk(RTCM.subarray(at, at + 333)));
    });
  });
  const { source, complete } = open({ url: `ntrip://me@127.0.0.1:${port}/CT54`, passwordFile, sendPosition: true });
  await complete();
  assert.match(requests[0], /^GET \/CT54 HTTP\/1\.1\r\n.*Ntrip-Version: Ntrip\/2\.0\r\nUser-Agent: NTRIP /s);
  assert.match(requests[0], `Authorization: Basic ${LOGIN}\r\n`);
  assert.match(requests[1], /^\$GPGGA,.*,48\d\d\.\d+,N,002/);
  assert.equal([source.status.receiving, source.status.bytes], [true, RTCM.length]);
});

test('a caster that will not be asked in NTRIP 2 is asked in NTRIP 1', async () => {
  for (const refusal of ['', 'HTTP/1.0 400 Bad Request\r\n\r\n']) {
    const { port } = await caster((socket, request) => {
      if (request.includes('Ntrip-Version')) socket.end(refusal);
      else socket.write(Buffer.concat([Buffer.from('ICY 200 OK\r\n'), RTCM]));
    });
    await open(`ntrip://127.0.0.1:${port}/CT54`).complete();
  }
});

test('each refusal is named with its mend, once', async () => {
  const cases = [
    ['CT54', 'HTTP/1.1 401 Unauthorized me:s3crét\r\n\r\n', /refuses the login/],
    ['CT54', 'ERROR - Bad Password\r\n', /refuses the login/],
    ['ct54', `SOURCETABLE 200 OK\r\n\r\n${TABLE}`, /no mount point ct54; did you mean "CT54"/],
    ['MLVL', `HTTP/1.1 200 OK\r\nContent-Type: gnss/sourcetable\r\n\r\n${TABLE}`, /choose from CT54, SMNE/],
    ['SMEN', 'HTTP/1.1 404 Not Found\r\n\r\n', /did you mean "SMNE"/],
    ['CT54', `SOURCETABLE 200 OK\r\n\r\n${TABLE}`, /off the air/],
    ['CT54', 'HTTP/1.1 200 OK\r\nContent-Type: text/html\r\n\r\n<html>', /web page/],
    ['CT54', 'HTTP/1.1 302 Found\r\nLocation: /moved\r\n\r\n', /302 Found; put the caster's new address/],
    ['CT54', '$GPGGA,,\r\n', /write tcp:/],
  ];
  for (const [mountPoint, reply, pattern] of cases) {
    const { port } = await caster((socket, request) =>
      socket.write(request.startsWith('GET / ') ? CHUNKED_HEAD + chunk(Buffer.from(TABLE)) : reply),
    );
    const { source, lines } = open(`ntrip://me:s3crét@127.0.0.1:${port}/${mountPoint}`);
    await until('a third try', () => source.status.connections >= 3);
    await source.stop();
    assert.is(lines.length, 1);
    assert.match(lines[0], `CT54: ntrip://127.0.0.1:${port}/${mountPoint}: `);
    assert.match(lines[0], pattern);
  }
});

test('the waits between tries double, and no connection is left open', async () => {
  const triedAtMs = [];
  const { port, sockets } = await caster((socket) => {
    triedAtMs.push(performance.now());
    socket.write('HTTP/1.1 503 Service Unavailable\r\n\r\n');
  });
  const { source } = open(`ntrip://127.0.0.1:${port}/CT54`);
  await until('five tries', () => triedAtMs.length >= 5);
  for (const [index, leastMs] of [20, 40, 80, 160].entries())
    assert.ok(triedAtMs[index + 1] - triedAtMs[index] > leastMs - 5);
  await source.stop();
  await until('all to be closed', () => sockets.size === 0);
});

test('a link that breaks or goes silent inside a frame is made anew, with no loss and no false slip', async () => {
  const encoder = new Rtcm3Encoder();
  const parts = [0, 2, 4].map((first) => encodeAll(encoder, epochs.slice(first, first + 2)));
  const { port } = await caster((socket) => {
    const index = Math.floor(epochsIn(items).length / 2);
    const bytes = Buffer.concat([Buffer.from('ICY 200 OK\r\n'), parts[index] ?? Buffer.alloc(0), RTCM.subarray(0, 30)]);
    if (index === 0) socket.end(bytes);
    else socket.write(bytes);
  });
  const { items, complete, complaint } = open(`ntrip://127.0.0.1:${port}/CT54`, { silenceMs: 1500 });
  await complete();
  await complaint(/closed the connection/);
  await complaint(/sent nothing for 1.5 s/);
  const slips = (list) => [...signalsIn(list)].flatMap(([key, { slip }]) => (slip ? key : [])).sort();
  assert.equal(slips(epochsIn(items).slice(1)), slips(epochs.slice(1)));
});

test('a stream without observations, and a closed port, say so', async () => {
  const { port } = await caster((socket) => {
    socket.write('ICY 200 OK\r\n');
    const timer = setInterval(() => socket.write(new Rtcm3Encoder().ephemeris(ephemerides[0])), 20);
    socket.on('close', () => clearInterval(timer));
  });
  await open(`ntrip://127.0.0.1:${port}/CT54`, { silenceMs: 300 }).complaint(/RTCM 3, but no observations/);
  await open(`tcp://127.0.0.1:${await freePort()}`).complaint(/nothing listens/);
});

test('over TCP, a receiver that sends both UBX and RTCM 3 gives each epoch once', async () => {
  const [rtcm, ubx] = [new Rtcm3Encoder(), new UbxEncoder()];
  const both = Buffer.concat([
    encodeAll(rtcm, []),
    ...epochs.flatMap((epoch) => [rtcm.epoch(epoch), ubx.epoch(epoch)]),
  ]);
  const { port } = await caster(
    () => {},
    (accept) => createServer((socket) => accept(socket) ?? socket.write(both)),
  );
  const { items, complete } = open(`tcp://127.0.0.1:${port}`);
  await complete();
  assert.is(epochsIn(items)[5].signals[0].phaseCycles, epochs[5].signals[0].phaseCycles);
});

needs(test, 'openssl')('TLS is verified before the login is sent', async () => {
  const folder = scratch();
  const request =
    'req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key.pem -out ca.pem -subj /CN=caster';
  execFileSync('openssl', [...request.split(' '), '-addext', 'subjectAltName=IP:127.0.0.1'], {
    cwd: folder,
    stdio: 'ignore',
  });
  const ca = join(folder, 'ca.pem');
  const keys = { key: readFileSync(join(folder, 'key.pem')), cert: readFileSync(ca) };
  const serve = (socket) => socket.write(Buffer.concat([Buffer.from(CHUNKED_HEAD), chunk(RTCM)]));
  const { port, requests } = await caster(serve, (accept) => createTlsServer(keys, accept));
  await open(`ntrips://me:s3crét@127.0.0.1:${port}/CT54`).complaint(/not trusted/);
  await open({ url: `ntrips://me:s3crét@localhost:${port}/CT54`, ca }).complaint(/another host name/);
  assert.equal(requests, []);
  await open({ url: `ntrips://me:s3crét@127.0.0.1:${port}/CT54`, ca }).complete();
  await open(`ntrips://127.0.0.1:${(await caster(serve)).port}/CT54`).complaint(/does not speak TLS/);
  assert.throws(() => open({ url: 'ntrips://127.0.0.1/CT54', ca: join(folder, 'key.pem') }), /holds no certificate/);
});

needs(test, 'socat')('a serial device is read, missed when it goes, and read when it comes back', async () => {
  const path = join(scratch(), 'receiver');
  const { items, complaint } = open({ port: path, baud: 38_400 });
  await complaint(/no such device/);
  for (let plugged = 0; plugged < 2; plugged++) {
    const line = run('socat', ['-u', 'stdin', `pty,raw,echo=0,link=${path}`], { stdio: 'pipe' });
    await until('the device', () => existsSync(path));
    items.length = 0;
    await until('epochs', () => {
      line.child.stdin.write(UBX);
      return epochsIn(items).length >= epochs.length;
    });
    await line.stop();
    await complaint(/has gone/);
  }
});

/** Feeds str2str until the source has had the last epoch, since it drops what comes before a client does. */
async function through({ child }, bytes, { items }) {
  await until('the last epoch', () => {
    child.stdin.write(bytes);
    return epochsIn(items).some(({ time }) => toGpsMs(time) === times[4]);
  });
}

needs(test, 'str2str')("RTKLIB's caster serves, and refuses a wrong login and a wrong mount point", async () => {
  const port = await freePort();
  const server = run('str2str', ['-out', `ntripc://me:s3cret@:${port}/CT54:Paris`], { stdio: 'pipe', cwd: scratch() });
  await open(`ntrip://me:wrong@127.0.0.1:${port}/CT54`).complaint(/refuses the login/);
  await open(`ntrip://me:s3cret@127.0.0.1:${port}/CT45`).complaint(/did you mean "CT54"/);
  await through(server, RTCM, open(`ntrip://me:s3cret@127.0.0.1:${port}/CT54`));
});

needs(test, 'str2str')(
  "RTKLIB's own MSM5 and 1004, made from UBX and served over TCP, hold the same ranges",
  async () => {
    for (const messages of ['1075,1095,1125', '1004']) {
      const port = await freePort();
      const args = ['-in', '#ubx', '-out', `tcpsvr://:${port}#rtcm3`, '-msg', `${messages},1019`];
      const client = open(`tcp://127.0.0.1:${port}`);
      await through(run('str2str', args, { stdio: 'pipe', cwd: scratch() }), Buffer.concat([UBX, UBX]), client);
      const sent = signalsIn(epochs);
      const found = [...signalsIn(epochsIn(client.items))].filter(([key]) => sent.has(key));
      assert.ok(found.length > 20);
      for (const [key, { rangeM }] of found) assertNear(rangeM, sent.get(key).rangeM, 0.02, key);
    }
  },
);

test.run();
