import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { BAUD_RATES } from '../../../src/config/site.ts';
import { CFG_GNSS, KEYS, SIGNALS, UART1, UART2, USB } from '../../../src/formats/ubx/config.ts';
import { VirtualReceiver } from '../../../src/sim/receiver.ts';
import { nmeaSentence } from '../../../src/sim/receiver-messages.ts';
import { judgeHealth } from '../../../src/site/health.ts';
import { Log } from '../../../src/site/log.ts';
import { Receiver } from '../../../src/site/receiver/receiver.ts';
import { ReceiverStream } from '../../../src/site/receiver/stream.ts';
import { until } from '../../support/cli.ts';
import { epochAt, ubxOf } from '../rig.ts';

const SECOND_MS = 20;
const running = [];
test.after.each(() => Promise.all(running.splice(0).map((stop) => stop())));

const CODES = { G: '1C 2L 5Q', E: '1C 5Q 6B 7Q', C: '1P 2I 5P 6I 7I', J: '1C 2L 5Q' };

/** Two satellites of each system with every band that is on the air, but for those that the antenna lacks. */
function skyAt(second, lacking = '') {
  const { time, signals } = epochAt(second, 2);
  const all = Object.entries(CODES).flatMap(([system, codes]) =>
    codes
      .split(' ')
      .flatMap((code) => signals.map((each, at) => ({ ...each, satellite: `${system}0${at + 6}`, code }))),
  );
  return { time, signals: all.filter(({ satellite, code }) => !lacking.includes(satellite[0] + code[0])) };
}

/** The driver and a virtual receiver on a wire in memory, where a second is short. */
function bench(options, config = {}, faults = {}) {
  const wire = { baud: 0, opens: 0, written: 0, onData: undefined, ...faults };
  const module = new VirtualReceiver({
    ...options,
    hostBaud: () => wire.baud,
    send: (bytes) => wire.silent || wire.onData?.(bytes),
  });
  const epochs = [];
  const stream = new ReceiverStream((items) => epochs.push(...items.map((item) => item.epoch)));
  const openPort = async (_path, baud, onData) => {
    wire.opens++;
    if (wire.absent) throw new Error('Error: No such file or directory, cannot open /dev/gnss');
    Object.assign(wire, { baud, onData });
    return {
      async write(bytes) {
        wire.written += bytes.length;
        if (wire.stuck) await new Promise(() => {});
        if (!wire.deaf) module.receive(bytes);
      },
      setBaud: async (next) => Object.assign(wire, { baud: next }),
      failure: () => undefined,
      close: async () => Object.assign(wire, { onData: undefined }),
    };
  };
  const log = new Log(() => {});
  const settings = { port: '/dev/gnss', baud: 'auto', configure: true, intervalSeconds: 1, ...config };
  const driver = new Receiver({ config: settings, stream, log, openPort, secondMs: SECOND_MS });
  const abort = new AbortController();
  const done = driver.run(abort.signal);
  let second = 0;
  const sky = () => (wire.satellites ? epochAt(second++, wire.satellites) : skyAt(second++, wire.lacking));
  const timer = setInterval(() => module.measure(sky()), SECOND_MS / 2);
  running.push(() => {
    clearInterval(timer);
    abort.abort();
    return done;
  });
  const health = () => {
    const nowMs = stream.byteAtMs;
    return judgeHealth({ nowMs, stream, source: driver, intervalMs: 0, keptAtMs: nowMs, machine: {}, problems: [] });
  };
  const flows = () => {
    const before = epochs.length;
    return until('epochs', () => driver.settled && epochs.length > before + 3);
  };
  return { wire, module, driver, epochs, stream, health, flows, log };
}

for (const model of ['ZED-F9P', 'NEO-M8T']) {
  test(`a ${model} in its factory state is found at every speed and set up`, async () => {
    const benches = BAUD_RATES.map((baud) => bench({ model, baud }));
    await Promise.all(benches.map(({ flows }) => flows()));
    for (const [index, { module, driver, health }] of benches.entries()) {
      assert.is(module.settings.here(KEYS.baud), Math.max(115_200, BAUD_RATES[index]));
      assert.is(module.settings.systems, 'GECJ');
      assert.is(module.settings.here(KEYS.nmeaOutput), 0);
      assert.is(module.settings.here(KEYS.sfrbxRate), 1);
      assert.match(driver.name, model);
      assert.equal([health().state, health().problems], ['ok', []]);
    }
  });
}

test('a u-blox 6 that refuses RAWX is given the legacy messages', async () => {
  const { epochs, driver, flows } = bench({ model: 'LEA-6T' }, {}, { satellites: 8 });
  await flows();
  assert.is(driver.name, 'u-blox 6 7.03');
  assert.is(epochs[0].signals.length, 8);
});

test('a module with no raw data is named, with what to use in its place', async () => {
  for (const [model, name] of [
    ['NEO-M9N', 'NEO-M9N'],
    ['NEO-M8N', 'u-blox M8'],
  ]) {
    const { driver, health } = bench({ model });
    await until('the fault', () => driver.fault?.includes('raw'));
    assert.is(health().state, 'fault');
    assert.match(health().problems[0], new RegExp(`^the ${name} gives no raw data.*ZED-F9P`));
  }
});

test('raw data go out on the port in use and on no other, even one whose UBX output was off', async () => {
  for (const port of [USB, UART2]) {
    const { module, flows } = bench({ model: 'ZED-F9P', port });
    await flows();
    const rates = [UART1, UART2, USB].filter((each) => module.settings.values.get(KEYS.rawxRate(each)));
    assert.equal(rates, [port]);
  }
});

test('rate and systems follow the configuration, and a long interval still measures every second', async () => {
  const fast = bench({ model: 'ZED-F9P' }, { intervalSeconds: 0.2, systems: 'GE' });
  const slow = bench({ model: 'NEO-M8T' }, { intervalSeconds: 30 });
  await Promise.all([fast.flows(), slow.flows()]);
  const { settings } = fast.module;
  assert.equal([settings.values.get(KEYS.periodMs), settings.here(KEYS.baud), settings.systems], [200, 460_800, 'GEJ']);
  assert.is(slow.module.settings.values.get(KEYS.periodMs), 1000);
});

test('a refused setting is a problem, and the data flow all the same', async () => {
  const { health, flows } = bench({ model: 'LEA-6T' }, { intervalSeconds: 0.1 }, { satellites: 8 });
  await flows();
  assert.is(health().state, 'degraded');
  assert.match(health().problems[0], 'refused its rate');
});

test('a line that is too slow shows in health, with the complaint and the missed epochs', async () => {
  const { module, health } = bench({ model: 'NEO-M8T' }, { baud: 9600, systems: 'G' }, { satellites: 32 });
  await until('gaps', () => health().problems.length === 3);
  const { state, problems, missedEpochs } = health();
  assert.is(module.settings.here(KEYS.baud), 9600);
  assert.is(state, 'degraded');
  assert.match(problems[0], /too slow: its raw data need 10480 baud, and it has 9600/);
  assert.match(problems[1], 'txbuf alloc');
  assert.ok(missedEpochs >= 3);
});

for (const [where, port] of [
  ['on a UART, at its old speed', UART1],
  ['on USB, with NMEA only', USB],
]) {
  test(`a receiver that resets and comes back ${where}, is set up again`, async () => {
    const { module, flows } = bench({ model: 'ZED-F9P', port });
    await flows();
    module.reset();
    await flows();
    assert.is(module.settings.systems, 'GECJ');
  });
}

test('a receiver that resets into saved settings with raw output is set up again too', async () => {
  const { module, flows } = bench({ model: 'ZED-F9P', port: USB });
  await flows();
  module.reset();
  module.settings.values.set(KEYS.rawxRate(USB), 1);
  await until('subframes', () => module.settings.here(KEYS.sfrbxRate) === 1);
});

test('a port that goes silent with no event is reopened, and the set-up does not cost the lock again', async () => {
  const { wire, module, driver, flows } = bench({ model: 'ZED-F9P' });
  await flows();
  const { restarts } = module;
  wire.onData = undefined;
  await until('the fault', () => wire.opens > 1);
  await flows();
  assert.is(driver.fault, undefined);
  assert.is(module.restarts, restarts);
});

test('a missing device is a fault and yet progress, and is taken up when it comes', async () => {
  const { wire, driver, flows } = bench({ model: 'ZED-F9P' }, {}, { absent: true });
  await until('many tries', () => wire.opens > 60);
  assert.match(driver.fault, 'the port /dev/gnss does not exist');
  driver.progressed();
  await until('progress', () => driver.progressed());
  wire.absent = false;
  await flows();
});

test('a write that never ends times out', async () => {
  const { wire, driver, flows } = bench({ model: 'ZED-F9P' }, {}, { stuck: true });
  await until('the fault', () => driver.fault?.includes('takes no bytes'));
  wire.stuck = false;
  await flows();
});

test('silence, noise, a wrong fixed speed and a cut command wire each get their own words', async () => {
  const cases = [
    [bench({ model: 'ZED-F9P' }, {}, { silent: true }), /nothing comes from the receiver/],
    [bench({ model: 'ZED-F9P', baud: 1200 }), /neither UBX nor NMEA at any speed/],
    [bench({ model: 'ZED-F9P' }, { baud: 9600 }), /at 9600 baud; set receiver.baud to auto/],
    [bench({ model: 'ZED-F9P' }, {}, { deaf: true }), /does not answer.*RX pin/],
  ];
  for (const [{ driver }, words] of cases) await until(words, () => words.test(driver.fault));
});

test('a receiver that cannot hear us but sends raw data is used as it is', async () => {
  const { module, health, flows } = bench({ model: 'ZED-F9P' }, {}, { deaf: true });
  module.settings.values.set(KEYS.rawxRate(UART1), 1);
  await flows();
  assert.is(health().state, 'degraded');
  assert.match(health().problems[0], 'or set receiver.configure to false');
});

test('with configure false the speed is found by listening, and not a byte is sent', async () => {
  const { wire, module, driver, flows } = bench({ model: 'NEO-M8T', baud: 57_600 }, { configure: false });
  module.settings.values.set(KEYS.rawxRate(UART1), 1);
  await flows();
  assert.equal([driver.baud, wire.written], [57_600, 0]);
  assert.match(await driver.reset('hot').catch(String), 'receiver.configure is false');
});

test('with configure false a silent port is waited on at one speed, since a stream may be slow', async () => {
  const { wire, driver } = bench({ model: 'NEO-M8T' }, { configure: false }, { silent: true });
  await until('the fault', () => driver.fault?.includes('nothing comes'));
  assert.is(wire.baud, BAUD_RATES[0]);
});

test('a reset on command reaches the receiver, which is then set up again', async () => {
  const { module, driver, flows } = bench({ model: 'NEO-M8T' });
  await flows();
  const { restarts } = module;
  await driver.reset('cold');
  assert.is(module.restarts, restarts + 1);
  await flows();
});

test('each module gives its own bands, and setting it up a second time does not cost the lock', async () => {
  const expected = {
    'ZED-F9P': 'C2 C7 E1 E7 G1 G2 J1 J2',
    'NEO-F9P': 'C2 C5 E1 E5 G1 G5 J1 J5',
    'ZED-F9T': 'C2 C7 E1 E7 G1 G2 J1 J2',
    'ZED-X20P': 'C1 C2 C5 C6 E1 E5 E6 G1 G2 G5 J1 J2 J5',
    'NEO-M8T': 'C2 E1 G1 J1',
  };
  const check = async ([model, signals]) => {
    const { wire, module, health, flows } = bench({ model, port: USB });
    await flows();
    assert.equal([health().signals, health().problems], [signals, []]);
    const [{ restarts }, { opens }] = [module, wire];
    wire.onData = undefined;
    await until('the port to be opened again', () => wire.opens > opens);
    await flows();
    assert.is(module.restarts, restarts, model);
  };
  await Promise.all(Object.entries(expected).map(check));
});

test('signals that were saved as off come on, and one that is refused costs no other', async () => {
  const [f9p, f9t, m8t] = ['ZED-F9P', 'ZED-F9T', 'NEO-M8T'].map((model) => bench({ model, port: USB }));
  const keyOf = (band) => SIGNALS.find((signal) => signal.band === band).key;
  f9p.module.settings.values.set(keyOf('G2'), 0).set(keyOf('E1'), 0).set(keyOf('J2'), 0).delete(keyOf('E7'));
  f9t.module.settings.values.set(keyOf('G2'), 0).set(keyOf('G5'), 1);
  const obey = m8t.module.settings.obey.bind(m8t.module.settings);
  // The third block is Galileo's.
  m8t.module.settings.obey = (frame) => !(frame.type === CFG_GNSS && frame.payload[24]) && obey(frame);
  await Promise.all([f9p.flows(), f9t.flows(), m8t.flows()]);
  assert.is(f9p.health().signals, 'C2 C7 E1 G1 G2 J1 J2');
  assert.match(f9t.health().signals, 'G1 G5');
  assert.equal(
    [m8t.health().signals, m8t.health().problems],
    ['C2 G1 J1', ['the NEO-M8T-0 refused to track GAL; name fewer in receiver.systems']],
  );
});

test('a band or a system that was accepted and never arrives is named, unless it is not wanted', async () => {
  const lacking = 'G2 E7 C7 J2';
  const patch = bench({ model: 'ZED-F9P', port: USB }, {}, { lacking });
  const meant = bench({ model: 'ZED-F9P', port: USB }, { bands: 'L1' }, { lacking });
  const noGalileo = bench({ model: 'NEO-M8T', port: USB }, {}, { lacking: 'E1' });
  await until(
    'the warnings',
    () =>
      patch.health().problems.join().includes('arriving') && noGalileo.health().problems.join().includes('arriving'),
  );
  assert.match(patch.health().problems[0], 'not arriving: GPS L2C, Galileo E5b; check that the antenna');
  assert.match(noGalileo.health().problems[0], 'not arriving: Galileo E1;');
  assert.equal(meant.health().problems, []);
  patch.wire.lacking = '';
  await until('the warning to end', () => patch.health().state === 'ok');
});

test('a receiver from the factory does not tell of jamming; once set up, each kind does', async () => {
  const check = async ([model, state]) => {
    const [raw, setUp] = [bench({ model, port: USB }, { configure: false }), bench({ model, port: USB })];
    raw.module.settings.values.set(KEYS.monRfRate(USB), 1);
    for (const { module } of [raw, setUp]) module.radio = { jamming: 3, level: 200, antenna: 4 };
    await Promise.all([setUp.flows(), until('the reports', () => raw.health().antenna && setUp.health().antenna)]);
    await until('the state', () => setUp.health().jamming);
    const { jamming, jammingLevel, antenna, problems } = setUp.health();
    assert.equal([raw.health().jamming, jamming, jammingLevel, antenna], [undefined, state, 200, 'open']);
    assert.match(problems.join('|'), /is jammed.*\|the antenna's circuit is open/);
  };
  const states = { 'ZED-F9P': 'warning', 'ZED-X20P': 'warning', 'ZED-F9P 1.32': 'critical', 'NEO-M8T': 'critical' };
  await Promise.all(Object.entries(states).map(check));
});

test('UBX among NMEA and damaged lines gives the same epochs and complaint wherever it is cut', () => {
  const complaint = nmeaSentence('GNTXT,01,01,00,txbuf alloc');
  const damaged = Buffer.from('$GNTXT,01,01,00,forged*00\r\n$GNGGA,cut');
  const bytes = Buffer.concat([ubxOf([0], 2), complaint, damaged, ubxOf([1], 2)]);
  for (let cut = 0; cut <= bytes.length; cut++) {
    const items = [];
    const stream = new ReceiverStream((more) => items.push(...more));
    stream.push(bytes.subarray(0, cut));
    stream.push(bytes.subarray(cut));
    assert.equal([items.length, stream.notice.value], [2, 'txbuf alloc']);
  }
});

test.run();
