/** Model files and spaces, from the very schemas that the loader checks them with. */

import { z } from 'zod';
import { choiceKeys } from '../../likelihoods/choice/keys.js';
import { ddm } from '../../likelihoods/families/ddm/index.js';
import { groupKeys } from '../../populations/normal/group.js';
import { commonKeys } from '../../model-file/keys.js';
import { lba } from '../../likelihoods/families/lba/index.js';
import { lnr } from '../../likelihoods/families/lnr/index.js';
import { rdm } from '../../likelihoods/families/rdm/index.js';
import { softmax } from '../../likelihoods/families/softmax/index.js';
import { stopSignal } from '../../likelihoods/families/stop-signal/index.js';
import { responseTimeKeys, withRate } from '../../likelihoods/trials/keys.js';
import {
  CHOICE_FAMILIES,
  classesKey,
  coefficientsKey,
  familiesKey,
  nestsKey,
} from '../sweep/space.js';

const TRIAL_FAMILIES = [lba, ddm, rdm, lnr, stopSignal, softmax];

const data = z
  .union([z.string(), z.array(z.string()).min(1)])
  .describe('A file, or a pattern or list of files, relative to this one.')
  .optional();
const choiceFamily = z.enum(CHOICE_FAMILIES);
const modulePath = z
  .string()
  .regex(/\.[cm]?[jt]s$/)
  .describe('The module that defines a model of your own.');

/** The module decides which other keys there are. */
const ownModel = z.looseObject({ ...commonKeys, ...groupKeys, family: modulePath, data });

const trialModels = TRIAL_FAMILIES.map((family) =>
  responseTimeKeys(withRate(family)).extend({ family: z.literal(family.name), data }),
);

export const modelSchema = z.union([
  ...trialModels,
  choiceKeys.extend({ family: choiceFamily, data }),
  ownModel,
]);

const orList = (schema: z.ZodType): z.ZodType => z.union([schema, z.array(schema).min(1)]);
const rule = z.union([z.number(), z.string()]);
const split = (side: z.ZodType): z.ZodType => z.strictObject({ correct: side, error: side });
const rules = z.union([orList(z.union([rule, split(rule)])), split(orList(rule))]);
const groups = z.record(z.string(), orList(z.string())).optional();

const trialSpaces = trialModels.map((model) => {
  const names = Object.keys((model.shape.parameters as z.ZodObject).shape);
  const contaminant = model.shape.contaminant.unwrap();
  return model.extend({
    parameters: z.strictObject(Object.fromEntries(names.map((name) => [name, rules.optional()]))),
    contaminant: contaminant.extend({ share: orList(contaminant.shape.share) }).optional(),
    groups,
  });
});

export const spaceSchema = z.union([
  ...trialSpaces,
  choiceKeys.extend({
    family: z.union([choiceFamily, familiesKey]),
    data,
    coefficients: coefficientsKey.optional(),
    classes: z.union([classesKey.element, classesKey]).optional(),
    nests: z.union([nestsKey.element, nestsKey]).optional(),
  }),
  ownModel.extend({ groups }),
]);
