/** A paragraph for a paper's methods section, from what a result records. */

import type { Result } from '../../workflows/result/result.js';
import { counted, grouped, toSpread } from '../numbers.js';
import { signed } from '../page/parts.js';
import { choiceSentences, conventionSentences, hierarchySentences, inline } from './design.js';
import { priorSentences } from './priors.js';

export const CITATION =
  'Tran, M.-N., Scharth, M., Gunawan, D., Kohn, R., Brown, S. D., & Hawkins, G. E. (2020). ' +
  'Robustly estimating the marginal likelihood for cognitive models via importance sampling. ' +
  'Behavior Research Methods. doi:10.3758/s13428-020-01348-w';

const FAMILIES = new Map([
  ['lba', 'hierarchical linear ballistic accumulator model'],
  ['ddm', 'hierarchical diffusion decision model'],
  ['rdm', 'hierarchical racing diffusion model'],
  ['lnr', 'hierarchical log-normal race model'],
  ['stop-signal', 'hierarchical ex-Gaussian race model of the stop-signal task'],
  ['softmax', 'hierarchical softmax choice model'],
  ['mixed-logit', 'mixed logit model'],
  ['gmnl', 'generalised multinomial logit model'],
]);

const isChoice = ({ model }: Result): boolean => 'layout' in model;

function dataSentence(result: Result): string {
  const { name, family, data, model } = result;
  const known = FAMILIES.get(String(model.family));
  const unit = isChoice(result) ? 'choice task' : 'parameters' in model ? 'trial' : 'observation';
  const fitted = data.trials > 0 ? `, fitted to ${counted(data.trials, unit)}` : '';
  const subjects = data.subjects > 0 ? ` from ${counted(data.subjects, 'subject')}` : '';
  const kept = model.keep ? `, keeping ${inline(model.keep)}` : '';
  const dropped = data.dropped > 0 ? ` (${counted(data.dropped, 'row')} excluded${kept})` : '';
  return `Model ${name} was a ${known ?? `user-defined model (${family})`}${fitted}${subjects}${dropped}.`;
}

function designSentences(result: Result): (string | false | undefined)[] {
  const { model, effects } = result;
  if (isChoice(result)) return choiceSentences(model);
  if (effects.length === 0) return [];
  return hierarchySentences(
    model,
    Object.fromEntries(effects.map((one) => [one.effect, one.scale])),
  );
}

function runSentences(result: Result): (string | false)[] {
  const { run, diagnostics, versions, verdict, standardError: error } = result;
  const { paretoK, approximation } = diagnostics;
  const tuning = Object.keys(run.tuning).length > 0 ? `, ${inline(run.tuning)}` : '';
  const tail = paretoK === null ? '' : `, Pareto k = ${signed(paretoK.toFixed(2))}`;
  return [
    'The marginal likelihood was estimated by importance sampling squared (Tran et al., 2020) ' +
      `with is-squared ${versions.isSquared} (method ${run.method}${tuning}, seed ${run.seed}, ` +
      `device ${run.device}, ${run.precision}), from ${counted(run.draws, 'draw')} in ` +
      `${counted(diagnostics.blocks, 'independent block')}.`,
    approximation !== null &&
      'Trials were compressed by quadrature, with a measured effect on the log estimate of ' +
        `${Math.abs(approximation.error).toPrecision(1)}.`,
    `The log marginal likelihood was ${signed(toSpread(result.logMarginalLikelihood, error))} ` +
      `(standard error ${toSpread(error, error)}, effective sample size ` +
      `${grouped(diagnostics.effectiveSampleSize)}${tail}).`,
    verdict !== 'reliable' && `The diagnostics rated this estimate as ${verdict}.`,
  ];
}

export function methodsParagraph(result: Result): string {
  const { model } = result;
  return [
    dataSentence(result),
    ...designSentences(result),
    ...conventionSentences(model),
    ...priorSentences(model),
    ...runSentences(result),
  ]
    .filter(Boolean)
    .join(' ');
}
