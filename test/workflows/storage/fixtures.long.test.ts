import { CASES, resumesAndMerges } from './format-1.js';

describe.each(CASES.filter(({ name }) => name !== 'logit'))(
  'files of format version 1, for $name',
  resumesAndMerges,
);
