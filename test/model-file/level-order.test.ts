import { join } from 'node:path';
import { loadModel } from '../../src/model-file/load.js';
import { projectRoot } from '../support/shared.js';
import { lba, refusal } from '../likelihoods/support.js';

const names = ({ effects }) => effects.map(({ name }) => name);
const contrasted = (keys = {}) => loadModel(lba({ parameters: { b: '~ 1 + condition' }, ...keys }));

test('the first listed level is the reference, and an unused level is passed over', async () => {
  const model = await contrasted({ levels: { Condition: [4, 3, 1, 2] } });
  expect(names(model).slice(0, 3)).toEqual(['b', 'b[condition=1]', 'b[condition=2]']);
  expect(model.data.fingerprint).toBe((await contrasted()).data.fingerprint);
  expect((await loadModel(model.resolved, { data: lba().data })).digest).toBe(model.digest);
});

test('listing the sorted order leaves the digest as it is', async () => {
  const listed = await contrasted({ levels: { condition: [1, 2, 3] } });
  expect(listed.digest).toBe((await contrasted()).digest);
});

test('a level that is not listed is refused', async () => {
  const message = await refusal(() => contrasted({ levels: { condition: [3, 1] } }));
  expect(message).toMatch(/levels.condition leaves out "?2/);
});

test('the order reaches the terms of a choice model, but not its fingerprint', async () => {
  const file = join(projectRoot, 'examples', 'travel-logit.yaml');
  const levels = { seat: ['standing', 'seated'], alternative: ['rail', 'car', 'bus'] };
  const ordered = await loadModel(file, { set: { levels } });
  expect(names(ordered)).toContain('seat[seated]');
  expect(ordered.data.fingerprint).toBe((await loadModel(file)).data.fingerprint);
});

test('a lone value stands for a list of one', async () => {
  const [lone, listed] = await Promise.all(
    ['p2', ['p2']].map((not) => loadModel(lba({ keep: { subject: { not } } }))),
  );
  expect(lone.subjects).not.toContain('p2');
  expect(lone.digest).toBe(listed.digest);
});
