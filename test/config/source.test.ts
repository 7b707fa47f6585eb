import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { z } from 'zod';
import { describeSource, sourceSchema } from '../../src/config/source.js';
import { parseYaml } from '../../src/config/yaml.js';
import { InputError } from '../../src/errors.js';

const read = (text) => parseYaml(`source: ${text}`, 'network.yaml', z.object({ source: sourceSchema('/etc') })).source;

test('addresses are read as casters and RTKLIB write them', () => {
  const cases = {
    'ntrip://caster.example.org/CT54': 'ntrip://caster.example.org:2101/CT54',
    'NTRIP://user:secret@caster.example.org:2102/ct54_1/': 'ntrip://caster.example.org:2102/ct54_1',
    'https://caster.example.org/0759': 'ntrips://caster.example.org:443/0759',
    '" http://[::1]:2101/A "': 'ntrip://[::1]:2101/A',
    '{ URL: "tcpcli://10.0.0.2:5015" }': 'tcp://10.0.0.2:5015',
    '/dev/ttyUSB0': '/dev/ttyUSB0',
  };
  for (const [typed, address] of Object.entries(cases)) assert.is(describeSource(read(typed)), address);
  assert.equal(read('{ Port: /dev/ttyUSB0, Baud: 38400 }'), { kind: 'serial', path: '/dev/ttyUSB0', baud: 38_400 });
});

test('a password keeps every character, escaped or not', () => {
  const cases = { 'p@ss/w:rd#1?': 'p@ss/w:rd#1?', 'a%40b': 'a@b', '100%': '100%', '007': '007' };
  for (const [typed, password] of Object.entries(cases)) {
    const source = read(`"ntrip://me@example.org:${typed}@caster.example.org/A"`);
    assert.equal([source.username, source.password, source.host], ['me@example.org', password, 'caster.example.org']);
  }
  assert.is(read('{ url: "ntrip://c/A", username: 0759, password: 0012 }').password, '0012');
  assert.is(read('{ url: "ntrip://me@c/A", passwordFile: secret.txt }').passwordFile, '/etc/secret.txt');
});

test('a mistake is named, and the password is not', () => {
  const cases = {
    'caster.example.org:2101/A': /give "ntrip:/,
    'ftp://me:hunter2@c/A': /give "ntrip:/,
    'ntrip://me:hunter2@c:2101': /mount point/,
    '"ntrip://me:hunter2@c/A B"': /mount point/,
    '"ntrip://me:hunter2@c/A\\r\\nX: y"': /mount point/,
    'ntrip://me:hunter2@c:99999/A': /port from 1 to 65535/,
    'tcp://c': /port from 1 to 65535/,
    'tcp://me:hunter2@c:1': /no login/,
    '{ url: "tcp://c:1", password: hunter2 }': /"password" is for an ntrip/,
    '{ url: "ntrip://me:hunter2@c/A", password: hunter2 }': /password once/,
    '{ url: "ntrip://c/A", password: hunter2 }': /username too/,
    '{ url: "ntrip://c/A", ca: ca.pem }': /ntrips/,
    '{ url: "ntrip://c/A", port: 2101 }': /TCP port in the url/,
    '{ url: "ntrip://c/A", pasword: hunter2 }': /did you mean "password"/,
    '{ baud: 9600 }': /give a url, or the port/,
  };
  for (const [typed, pattern] of Object.entries(cases)) {
    const isRight = (error) =>
      error instanceof InputError && pattern.test(error.message) && !error.message.includes('hunter2');
    assert.throws(() => read(typed), isRight, typed);
  }
});

test.run();
