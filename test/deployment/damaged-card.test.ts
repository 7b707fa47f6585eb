// `npm run bench -- damage` does each kind of damage to each file, and to more of the version's own.
import fc from 'fast-check';
import { test } from 'uvu';
import * as assert from 'uvu/assert';
import { span } from '../site/rig.ts';
import { DAMAGES, hasFirstRelease, mustBeTold, Veteran } from '../site/veteran.ts';
import { needs } from '../support/needs.ts';

const withRelease = hasFirstRelease() ? needs(test, 'socat', 'systemctl') : needs(test, 'the git history');
let veteran: Veteran;
test.after(() => veteran?.close());

withRelease('a site of the first release is updated over MQTT to this version, with its spool whole', async () => {
  veteran = await Veteran.install();
  const { before, after } = await veteran.update();
  assert.equal([...before.seconds, ...after.seconds].slice(0, 3020), span(0, 3020));
  assert.is(after.lostEpochs, 0);
  assert.not.match(veteran.site.output.stderr, 'refused an acknowledgement');
});

withRelease('under its old launcher, whichever file is damaged, it delivers, obeys and says what it lost', async () => {
  const names = await veteran.fillCard();
  const randoms = fc.sample(fc.noBias(fc.nat()), { seed: 3, numRuns: 100 });
  const ofVersion = names.filter((name) => name.includes('/releases/'));
  const chosen = [
    ...names.filter((name) => !ofVersion.includes(name)),
    ofVersion.find((name) => name.endsWith('dist/cli/main.js')),
    ofVersion[randoms.pop() % ofVersion.length],
  ];
  assert.ok(chosen.length > 15);
  for (const name of chosen) {
    const { told } = await veteran.survive(name, Object.keys(DAMAGES)[randoms.pop() % 3], randoms.pop());
    if (mustBeTold(name)) assert.is(told.length, 1, name);
  }
});

test.run();
