/** Small studies, estimated by the built command, whose names are awkward as markup. */
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Random } from '../../src/numerics/random.js';
import { is2 as command } from '../support/command.js';
import { projectRoot } from '../support/shared.js';

export const SUBJECT = '<script>document.title=1</script>';
export const LEVEL = '=1+1';
export const MODEL = "<b>a&amp;b</b> </svg>'";

export function openStudy() {
  const folder = mkdtempSync(join(tmpdir(), 'is2-report-'));
  const path = (name) => join(folder, name);
  const read = (name) => readFileSync(path(name), 'utf8');
  const write = (name, value) =>
    writeFileSync(path(name), typeof value === 'string' ? value : JSON.stringify(value));
  const run = (...args) => command(args, { cwd: folder });
  function is2(...args) {
    const { status, stderr } = run(...args);
    if (status !== 0 && status !== 4) throw new Error(stderr);
  }
  function store(command, name, model, ...flags) {
    write('model.json', { name, ...model });
    is2(command, 'model.json', '--threads', '1', '--out', `${name}.json`, ...flags);
    return JSON.parse(read(`${name}.json`));
  }
  const close = () => rmSync(folder, { recursive: true, force: true });
  return { path, read, write, run, is2, store, close };
}

export function responseTimes(study) {
  const rows = readFileSync(join(projectRoot, 'examples/trials.csv'), 'utf8')
    .split('\n')
    .filter((row, i) => i === 0 || /^p[1-5],/.test(row))
    .map((row) => row.replace(/^p1,/, `${SUBJECT},`).replace(',speed,', `,${LEVEL},`));
  study.write('trials.csv', rows.join('\n'));
  const parameters = { m: '~ match', s: 0.5, t0: '~ instruction' };
  return { family: 'lnr', data: 'trials.csv', parameters, covariance: 'diagonal' };
}

export function choices(study) {
  const random = new Random(['report']);
  const rows = ['subject,task,alternative,chosen,cost,time'];
  for (let subject = 0; subject < 20; subject++) {
    const taste = -1 + 0.7 * random.normal();
    for (let task = 0; task < 12; task++) {
      const options = ['bus', 'car', LEVEL].map((name) => {
        const [cost, time] = [random.normal(), random.normal()];
        const utility = taste * time - 0.5 * cost - Math.log(-Math.log(random.uniform()));
        return { name, cost, time, utility };
      });
      const best = Math.max(...options.map(({ utility }) => utility));
      for (const { name, cost, time, utility } of options) {
        rows.push([subject, task, name, Number(utility === best), cost, time].join());
      }
    }
  }
  study.write('choices.csv', rows.join('\n'));
  return { family: 'mixed-logit', data: 'choices.csv', random: ['time'], fixed: ['cost'] };
}
