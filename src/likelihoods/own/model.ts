/** A user's function of one subject's data and effects, as a hierarchical model. */
import { z } from 'zod';
import { cleanCell, isMissing } from '../../data/cells.js';
import { factor, subjectFactor } from '../../data/factor.js';
import { fingerprint } from '../../data/fingerprint.js';
import { checkLimit } from '../../data/limits.js';
import { listNames } from '../../data/names.js';
import { isNumeric, numbers } from '../../data/numbers.js';
import { rowsByCode } from '../../data/order.js';
import { columnIndex, filterRows, type Table, texts } from '../../data/table.js';
import { InputError } from '../../errors.js';
import { usedContrasts } from '../../model-file/formula/coding.js';
import { tableLookup } from '../../model-file/formula/variables.js';
import { finiteEffect, outsideLink } from '../../populations/normal/effects.js';
import { groupKeys, linkKey, readGroup } from '../../populations/normal/group.js';
import { hierarchyModel } from '../../populations/normal/model.js';
import { simulatePopulation } from '../../populations/normal/population.js';
import type { HierarchyProblem, SubjectData } from '../../populations/normal/problem.js';
import { feasibleStart } from '../../populations/normal/starts.js';
import { naturalEffects, subjectLogLikelihood } from '../../populations/normal/subject-function.js';
import { callable, commonKeys, keyed, parseKeys } from '../../model-file/keys.js';
import type { Model, Simulation, SimulationSettings } from '../../model-file/model.js';
import { outcomeFingerprint } from '../trials/observations.js';
import { modelDigest, type ModelSource, readData } from '../../model-file/source.js';
import type { SubjectModel } from './definition.js';
import { longFileFingerprints } from './equivalents.js';
import { parameterName } from './family.js';

const definitionSchema = z.looseObject({
  name: z.string(),
  effects: z.record(parameterName, linkKey),
  outcomes: z.array(z.string()).min(1),
  columns: z.array(z.string()).optional(),
  optional: z.array(z.string()).optional(),
  start: callable.optional(),
  simulate: callable.optional(),
});

function readColumn(table: Table, name: string, key: string): (number | string)[] {
  columnIndex(table, name, key);
  if (isNumeric(table, name)) return Array.from(numbers(table, name));
  const { levels, codes } = factor(table, name);
  return Array.from(codes, (code) => levels[code]);
}

function readOptional(table: Table, name: string, key: string): (number | string)[] {
  const missing = texts(table, name, key).map(isMissing);
  const values = readColumn(
    filterRows(table, (row) => !missing[row]),
    name,
    key,
  );
  const blank = typeof values[0] === 'string' ? '' : NaN;
  let next = 0;
  return missing.map((lacks) => (lacks ? blank : values[next++]));
}

interface Layout {
  table: Table;
  /** The column of each name that the function uses. */
  roles: Record<string, string>;
  /** Each subject's rows. */
  rows: number[][];
  data: SubjectData[];
}

/** With the outcomes `response` and `rt` it is that of any response-time model of the same trials. */
function fingerprintOf(
  { outcomes, optional }: SubjectModel,
  { table, roles, data }: Layout,
  subjects: string[],
): string {
  const names = outcomes.toSorted();
  if (names.join() === 'response,rt' && !names.some((name) => optional?.includes(name))) {
    return outcomeFingerprint({
      subject: subjectFactor(table, roles.subject),
      response: factor(table, roles.response),
      rt: numbers(table, roles.rt).map((time) => Math.round(time * 1e9) / 1e9),
    });
  }
  return fingerprint(
    data.flatMap((own, j) =>
      own[names[0]].map((_, i) =>
        JSON.stringify([subjects[j], ...names.map((name) => own[name][i])]),
      ),
    ),
  );
}

/** Fills in `problem.starts`, and gives the subjects for whom none was found. */
async function findStarts(
  definition: SubjectModel,
  problem: HierarchyProblem,
  data: SubjectData[],
): Promise<string[]> {
  const { effects } = problem.prior;
  const logLikelihood = await subjectLogLikelihood(problem);
  return problem.subjects.filter((_, j) => {
    const given = definition.start?.(data[j]) ?? {};
    const guess = Float64Array.from(effects, ({ name, link }) => {
      const value = given[name] ?? NaN;
      return Number.isFinite(value) && !outsideLink(link, value) ? finiteEffect(link, value) : 0;
    });
    const start = feasibleStart(guess, (point) => logLikelihood(j, point));
    problem.starts.set(start ?? guess, j * effects.length);
    return !start;
  });
}

function simulate(
  definition: SubjectModel,
  problem: HierarchyProblem,
  { table, roles, rows, data }: Layout,
  settings: SimulationSettings,
): Simulation {
  if (!definition.simulate) throw new InputError(`${definition.name} has no simulate function.`);
  const { subjects, ...rest } = simulatePopulation(problem, settings, (j, effects) =>
    definition.simulate!(data[j], naturalEffects(problem.prior, effects), settings.random),
  );
  const cells = table.rows.map((row): (string | number)[] => row.map(cleanCell));
  for (const name of definition.outcomes) {
    const column = columnIndex(table, roles[name]);
    subjects.forEach(({ [name]: values }, j) => {
      if (values?.length !== rows[j].length) {
        throw new InputError(
          `The simulate of ${definition.name} must give a ${name} for each row.`,
        );
      }
      rows[j].forEach((row, i) => (cells[row][column] = Number.isNaN(values[i]) ? '' : values[i]));
    });
  }
  const named = <Cell>(row: Cell[]): Cell[] => row.filter((_, column) => table.columns[column]);
  return { ...rest, data: { columns: named(table.columns), rows: cells.map(named) } };
}

export async function subjectFunctionModel(source: ModelSource): Promise<Model<HierarchyProblem>> {
  const { label, family: path } = source;
  parseKeys(definitionSchema, source.definition, path ?? `${label}: family`);
  const definition = source.definition as unknown as SubjectModel;
  const names = [
    ...new Set([
      ...definition.outcomes,
      ...(definition.columns ?? []),
      ...(definition.optional ?? []),
    ]),
  ];
  const schema = z.strictObject({
    ...commonKeys,
    columns: keyed(['subject', ...names], z.coerce.string()).optional(),
    ...groupKeys,
  });
  const keys = parseKeys(schema, source.keys, label);
  const roles = Object.fromEntries(
    ['subject', ...names].map((name) => [name, keys.columns?.[name] ?? name]),
  );
  const { table, dropped, resolved: head } = await readData(source, keys.keep, roles);
  const subject = subjectFactor(table, roles.subject, 'columns.subject');
  const subjects = subject.levels;
  const rows = rowsByCode(subject.codes, subjects.length);
  const columns = names.map((name) =>
    (definition.optional?.includes(name) ? readOptional : readColumn)(
      table,
      roles[name],
      `columns.${name}`,
    ),
  );
  const data = rows.map((own) =>
    Object.fromEntries(names.map((name, k) => [name, own.map((row) => columns[k][row])])),
  );

  const effects = Object.entries(definition.effects).map(([name, link]) => ({
    name,
    link,
    parameter: [],
  }));
  if (!effects.length) throw new InputError(`${definition.name} needs at least one effect.`);
  checkLimit('effects', effects.length, `${definition.name} has`, 'Use fewer.');
  const group = readGroup(keys, effects, subject, tableLookup(table), label);
  const contrasts = usedContrasts(keys.contrasts ?? {}, group.formulas, label);
  const problem: HierarchyProblem = {
    kind: 'hierarchy',
    local: path === undefined,
    subjects,
    prior: group.prior,
    likelihood: {
      kind: 'function',
      source: path ?? definition.logLikelihood.bind(definition),
      data,
    },
    starts: new Float64Array(subjects.length * effects.length),
  };
  const stuck = await findStarts(definition, problem, data);
  const layout = { table, roles, rows, data };
  const resolved = {
    ...head,
    columns: roles,
    ...(keys.factors && { factors: keys.factors }),
    ...(Object.keys(contrasts).length && { contrasts }),
    ...group.resolved,
  };
  const equivalents = longFileFingerprints(table, layout.roles, definition.outcomes);
  return {
    ...hierarchyModel(problem),
    name: source.name,
    family: definition.name,
    resolved,
    digest: modelDigest(source, resolved, [subjects, data, group.prior.covariates]),
    warnings: stuck.length
      ? [
          `No effects with a positive likelihood were found for subject ${listNames(stuck)}. Give the model a start function.`,
        ]
      : [],
    data: {
      subjects: subjects.length,
      trials: table.rows.length,
      dropped,
      fingerprint: fingerprintOf(definition, layout, subjects),
      ...(equivalents.length && { equivalents }),
    },
    details: () => ({ outcomes: definition.outcomes }),
    simulate: (settings) => simulate(definition, problem, layout, settings),
    predict: () => [],
  };
}
