import { readFileSync } from 'node:fs';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import * as config from '../../../src/formats/ubx/config.ts';
import { encodeFrame, RXM_RAWX, UbxFramer } from '../../../src/formats/ubx/frame.ts';
import {
  MON_HW,
  MON_RF,
  MON_VER,
  readIdentity,
  readJamming,
  readRadioState,
  SEC_SIG,
} from '../../../src/formats/ubx/monitor.ts';
import { VirtualReceiver } from '../../../src/sim/receiver.ts';
import { needs, sharedData } from '../../support/needs.ts';

const { KEYS, UART1, UART2, USB } = config;
const withData = needs(test, 'data');
const hexOf = ({ type, payload }) => Buffer.from(encodeFrame(type, payload)).toString('hex');
const captured = (name, type) =>
  new UbxFramer()
    .push(readFileSync(sharedData('formats/ubx', name)))
    .filter((frame) => frame.type === type && frame.payload.length > 0);

function answers(model, frame) {
  const [framer, replies] = [new UbxFramer(), []];
  const send = (bytes) => replies.push(...framer.push(bytes));
  new VirtualReceiver({ model, port: USB, hostBaud: () => 0, send }).receive(encodeFrame(frame.type, frame.payload));
  return replies;
}

test('commands have the bytes that the protocol gives them', () => {
  assert.is(hexOf(config.poll(MON_VER)), 'b5620a0400000e34');
  assert.is(hexOf(config.setPeriod(1000)), 'b56206080600e803010001000139');
  assert.is(hexOf(config.reset('cold')), 'b56206040400ffff01000d5f');
  assert.is(hexOf(config.setMessageRate(RXM_RAWX, 1)).slice(4, -4), '06010300021501');
  assert.is(hexOf(config.setValues([[KEYS.baud(UART1), 115_200]])).slice(12, -4), '000100000100524000c20100');
  assert.is(hexOf(config.setPort(UART1, 115_200)).slice(12, -4), '01000000d008000000c201000700010000000000');
});

test('the interference monitor is turned on with the usual bytes, and SEC-SIG is read in both layouts', () => {
  assert.is(hexOf(config.setInterferenceMonitor()).slice(4, -4), '06390800f3ac62ad1e030000');
  const states = [
    [1, 0, 0, 0, 0b101, 0, 0, 0, 0, 0, 0, 0],
    [2, 0b1011, 0, 0],
    [3, 0b1101, 0, 0],
    [2, 0b100, 0, 0],
  ].map((bytes) => readJamming({ type: SEC_SIG, payload: Uint8Array.from(bytes) }));
  assert.equal(states, ['warning', 'ok', 'warning', undefined]);
});

withData('real modules are identified, in old and new spelling', () => {
  const identities = {
    'pygpsdata-MON.log': ['ZED-F9P', 'HPG 1.50', 27.5, 6],
    'mon_span.ubx': ['NEO-M9N', 'SPG 4.04', 32.01, 6],
    'ublox-lea-m8f.log': ['LEA-M8F-0', '2.20 (81289)', 16, 5],
    'ublox8-uniqid-monhw.log': ['u-blox M8', 'SPG 3.01', 18, 6],
  };
  for (const [name, wanted] of Object.entries(identities)) {
    const { model, firmware, protocol, constellations } = readIdentity(captured(name, MON_VER)[0]);
    assert.equal([model, firmware, protocol, constellations.length], wanted);
  }
});

withData("one receiver's MON-HW and MON-RF tell the same", () => {
  for (const type of [MON_HW, MON_RF]) {
    const state = readRadioState(captured('pygpsdata-MON.log', type)[0]);
    assert.equal(state, { jamming: undefined, jammingLevel: 7, antenna: 'ok' });
  }
});

withData('every key that is set exists in a real F9P, with the value that the virtual one starts from', () => {
  const replies = captured('ucenter-ZEDF9P-configdebug.log', config.CFG_VALGET).filter(
    ({ payload }) => payload[0] === 1,
  );
  const real = new Map(replies.flatMap(({ payload }) => [...config.readValues(payload)]));
  const { values } = new VirtualReceiver({ model: 'ZED-F9P 1.32' }).settings;
  for (const key of [...values.keys(), KEYS.secSigRate(UART1)]) assert.ok(real.has(key), key.toString(16));
  for (const key of [
    KEYS.periodMs,
    KEYS.baud(UART1),
    KEYS.rawxRate(UART1),
    KEYS.sfrbxRate(USB),
    KEYS.ubxOutput(UART2),
    KEYS.interferenceMonitor,
    ...config.SIGNALS.map((signal) => signal.key),
  ]) {
    assert.is(values.get(key), real.get(key), key.toString(16));
  }
});

withData('the virtual modules identify themselves, and their port, as the real ones do', () => {
  const files = { 'ZED-F9P': 'pygpsdata-MON.log', 'NEO-M9N': 'mon_span.ubx', 'NEO-M8N': 'ublox8-uniqid-monhw.log' };
  for (const [model, name] of Object.entries(files)) {
    assert.equal(readIdentity(answers(model, config.poll(MON_VER))[0]), readIdentity(captured(name, MON_VER)[0]));
  }
  const m8 = (type) => captured(files['NEO-M8N'], type)[0];
  const [port, ack] = answers('NEO-M8N', config.poll(config.CFG_PRT));
  assert.equal([...port.payload.subarray(0, 14)], [...m8(config.CFG_PRT).payload.subarray(0, 14)]);
  assert.is(hexOf(ack), hexOf(m8(config.ACK_ACK)));
  assert.is(hexOf(answers('NEO-M8N', config.setMessageRate(RXM_RAWX, 1))[0]), hexOf(m8(config.ACK_NAK)));
});

withData('in a real CFG-GNSS only the enable bits change, and none where all is as wanted', () => {
  const [{ payload }] = captured('mon_span.ubx', config.CFG_GNSS);
  assert.is(config.setConstellations(payload, [0, 1, 2, 3, 5, 6]), undefined);
  const changed = config.setConstellations(payload, [0, 2, 3, 5]).payload;
  assert.equal(
    [...changed.keys()].filter((at) => changed[at] !== payload[at]),
    [16, 48],
  );
});

test.run();
