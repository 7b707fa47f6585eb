// `npm run bench -- damage [SEED] [FILES]`: a site of the first release is updated to this version. Then each file of its
// folders in turn is zeroed, emptied and has a bit flipped; of the version's own files, the entry points and FILES others.
// It needs Linux, socat and the git history.
import fc from 'fast-check';
import { DAMAGES, mustBeTold, Veteran } from '../../test/site/veteran.ts';

const [seed, count] = [Number(process.argv[2] ?? 1), Number(process.argv[3] ?? 10)];
const randoms = fc.sample(fc.noBias(fc.nat()), { seed, numRuns: 1000 + 4 * count });
const veteran = await Veteran.install();
await veteran.update();
const names = await veteran.fillCard();
const ofVersion = names.filter((name) => name.includes('/releases/'));
const chosen = [
  ...names.filter(
    (name) => !ofVersion.includes(name) || /releases\/\w+\/(package.json|dist\/cli\/main.js)$/.test(name),
  ),
  ...Array.from({ length: count }, () => ofVersion[randoms.pop() % ofVersion.length]),
];
let untold = 0;
for (const name of chosen) {
  for (const damage of Object.keys(DAMAGES)) {
    const { lostEpochs, told } = await veteran.survive(name, damage, randoms.pop());
    if (mustBeTold(name) && told.length === 0) untold++;
    console.log(`${name}, ${damage}: delivered, ${lostEpochs} epochs lost. ${told.join('; ')}`);
  }
}
console.log(`\nThe site came back ${3 * chosen.length} times of ${3 * chosen.length}; ${untold} damages went untold.`);
await veteran.close();
process.exit(untold === 0 ? 0 : 1);
