import * as fs from 'node:fs';
import { join } from 'node:path';
import * as library from '../../src/index.js';
import { is2 } from '../support/command.js';
import { scratch } from '../support/scratch.js';
import { projectRoot } from '../support/shared.js';

const folder = scratch();
const at = (name) => join(folder, name);
const FILES = {
  'model.yaml': 'family: ./own.cjs\ndata: data.csv\n',
  'own.cjs': `module.exports = require('./helper.cjs');`,
  'helper.cjs': `module.exports = { effects: ['x'], logLikelihood: () => 0 };`,
  'space.yaml':
    'family: lba\ndata: data.csv\nparameters: { b: [~ 1, ~ stimulus], A: 0.5, v: 2, t0: 0.2 }\n',
  'effects.csv': 'subject,x\n1,0\n',
  'truth.yaml': 'mu.x: 0\n',
  'draws.csv': 'mu.x\n0\n',
  'map.yaml': 'names: {}\n',
  'CODAindex.txt': 'mu 1 1\n',
  'CODAchain1.txt': '1 0.5\n',
};

const contents = () =>
  fs
    .readdirSync(folder, { recursive: true })
    .filter((name) => fs.lstatSync(at(name)).isFile())
    .map((name) => [name, fs.readFileSync(at(name), 'latin1')]);

let before;
beforeAll(async () => {
  fs.cpSync(join(projectRoot, 'test', 'fixtures', 'format-1', 'lba'), folder, { recursive: true });
  for (const [name, text] of Object.entries(FILES)) fs.writeFileSync(at(name), text);
  // The stored result was made from rows, so this copy names the file that holds them.
  const result = library.readResult(at('result.json'));
  library.writeResult(at('result.json'), {
    ...result,
    model: { ...result.model, data: at('data.csv') },
  });
  fs.symlinkSync('data.csv', at('symbolic.csv'));
  fs.symlinkSync('later.csv', at('dangling.csv'));
  fs.symlinkSync('plan', at('shortcut'));
  fs.linkSync(at('data.csv'), at('hard.csv'));
  fs.linkSync(at('result.json'), at('hard.html'));
  before = contents();
});
afterEach(() => expect(contents()).toEqual(before));

const REPLACES = /would replace the input/;
const COLLIDES = /would overwrite each other/;

test.each([
  ['estimate model.json --out data.csv', REPLACES],
  ['estimate model.yaml --out helper.cjs', REPLACES],
  ['estimate model.json --out later.csv --draws-out dangling.csv', COLLIDES],
  ['check model.json --out shortcut/../symbolic.csv', REPLACES],
  ['init data.csv --force --out hard.csv', REPLACES],
  ['loglik model.json --effects effects.csv --out effects.csv', REPLACES],
  ['simulate model.json --parameters truth.yaml --parameters-out truth.yaml', REPLACES],
  ['simulate model.json --out new.csv --effects-out ./new.csv', COLLIDES],
  ['compare result.json --out result.json', REPLACES],
  ['sensitivity result.json --out data.csv', REPLACES],
  ['merge plan --out shortcut/shard-0.is2', REPLACES],
])('is2 %s is refused, and changes no file', (command, message) => {
  const { status, stdout, stderr } = is2(command.split(' '), { cwd: folder });
  expect(stderr).toMatch(message);
  expect({ status, stdout }).toEqual({ status: 2, stdout: '' });
});

const estimate = (options) => library.estimate(at('model.json'), options);
const draws = (drawsOut, file, more = {}) =>
  estimate({ drawsOut: at(drawsOut), posterior: [at(file)], ...more });
const loaded = async (name, drawsOut) =>
  library.estimate(await library.loadModel(at(name)), { drawsOut: at(drawsOut) });

test.each([
  ['the model file', () => estimate({ drawsOut: at('model.json') })],
  ['a module', () => library.estimate(at('model.yaml'), { drawsOut: at('own.cjs') })],
  ['posterior draws', () => draws('draws.csv', 'draws.csv')],
  ['a map of names', () => draws('map.yaml', 'draws.csv', { posteriorMap: at('map.yaml') })],
  ['a CODA chain that was not named', () => draws('CODAchain1.txt', 'CODAindex.txt')],
  ['the data of a loaded model', () => loaded('model.json', 'hard.csv')],
  ['the file of a loaded model', () => loaded('model.json', 'model.json')],
  ['the data of sample', () => library.sample(at('model.json'), { out: at('symbolic.csv') })],
  ['a plan', () => library.merge(at('plan'), { drawsOut: at('plan/plan.is2') })],
  ['a space', () => library.sweep(at('space.yaml'), { out: at('space.yaml') })],
  ['the data of a space', () => library.sweep(at('space.yaml'), { out: at('data.csv') })],
  ['the data of a job array', () => library.planSweep(at('space.yaml'), { out: at('hard.csv') })],
  ['a reported result', () => library.report([at('result.json')], { out: at('hard.html') })],
  [
    "a result's data",
    async () => library.writeResult(at('data.csv'), library.readResult(at('result.json'))),
  ],
])('the library does not write over %s', async (_, call) => {
  await expect(call()).rejects.toMatchObject({
    name: 'InputError',
    message: expect.stringMatching(REPLACES),
  });
});

test.each(['new', 'new/main.proposals.is2'])(
  'an output at %s would spoil the checkpoint in new',
  async (name) => {
    await expect(estimate({ drawsOut: at(name), checkpoint: at('new') })).rejects.toThrow(COLLIDES);
  },
);

test('an output may replace an earlier one', () => {
  const out = join(folder, 'checked.json');
  fs.writeFileSync(out, 'earlier');
  expect(is2(['check', at('model.json'), '--out', out]).status).toBe(0);
  expect(JSON.parse(fs.readFileSync(out, 'utf8')).family).toBe('lba');
  fs.rmSync(out);
});
