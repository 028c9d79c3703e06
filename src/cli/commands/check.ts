import type { Command } from 'commander';
import { Document, isPair, isScalar, visit } from 'yaml';
import { listNames } from '../../data/names.js';
import { isKeys, type Keys } from '../../model-file/file.js';
import { loadModel } from '../../model-file/load.js';
import type { Reading } from '../../model-file/model.js';
import { check, type ModelCheck } from '../../workflows/inspect/check.js';
import { writeJson } from '../../node/files.js';
import { addIdleOptions, addJsonOption, addModelOptions, type ModelFlags } from '../options.js';
import { colours, grouped, print, table, warn } from '../output.js';

const MOST_ROWS = 40;

function cell(value: unknown): string {
  if (typeof value !== 'number') return String(value);
  return Number.isInteger(value) ? grouped(value) : value.toFixed(3);
}

function rowsTable(rows: Keys[]): string {
  const header = Object.keys(rows[0]);
  const shown = rows.slice(0, MOST_ROWS).map((row) => header.map((key) => cell(row[key])));
  const more = rows.length > MOST_ROWS ? `\n… and ${rows.length - MOST_ROWS} more` : '';
  return table(header, shown) + more;
}

function describeReading({ rows, columns, notes }: Reading): string {
  const number = (value?: number): string => String(Number(value?.toPrecision(7)));
  const lines = columns.map(({ name, kind, missing, min, max, levels }) => [
    listNames([name]),
    kind,
    grouped(missing),
    levels ? listNames(levels, 8) : min === undefined ? '' : `${number(min)} to ${number(max)}`,
  ]);
  return [
    `Rows: ${grouped(rows.read)} read, ${grouped(rows.kept)} kept, ${grouped(rows.dropped)} dropped`,
    ...notes,
    '',
    table(['column', 'read as', 'missing', 'range or levels'], lines, 'llrl'),
  ].join('\n');
}

function describe(found: ModelCheck, details: Keys): string {
  const { name, family, data, subjects, effects, scales, model } = found;
  const dropped = data.dropped ? `, ${grouped(data.dropped)} rows dropped by keep` : '';
  const lists = Object.values(details).filter(
    (value): value is Keys[] => Array.isArray(value) && isKeys(value[0]),
  );
  const scaleRows = effects.map((effect) => [effect, scales[effect]]);
  return [
    `${colours.bold(name)}: ${family}, ${grouped(data.subjects)} subjects, ${grouped(data.trials)} trials${dropped}` +
      (subjects.length ? `\nSubjects: ${listNames(subjects)}` : '') +
      `\nFingerprint: ${data.fingerprint}`,
    ...(found.reading ? [describeReading(found.reading)] : []),
    ...(effects.length
      ? [table(['effect', 'scale'], scaleRows, 'll')]
      : [`Parameters: ${found.parameters.join(', ')}`]),
    ...lists.map(rowsTable),
    `${colours.dim('The model, with its conventions and priors spelt out:')}\n${spellOut(model)}`,
  ].join('\n\n');
}

/** YAML with the innermost lists and maps on one line each. */
function spellOut(model: Keys): string {
  const document = new Document(model, { aliasDuplicateObjects: false });
  visit(document, {
    Collection(_, node) {
      node.flow = node.items.every((item) => isScalar(isPair(item) ? item.value : item));
    },
  });
  return document.toString({ lineWidth: 100 }).trimEnd();
}

export function define(command: Command): void {
  addIdleOptions(command, 'threads', 'seed', 'device');
  addJsonOption(addModelOptions(command))
    .description('read a model and its data, and show what would be estimated')
    .option('--out <file>', 'store it as JSON')
    .action(async (file: string, flags: ModelFlags & { json?: boolean; out?: string }) => {
      const model = await loadModel(file, flags);
      const found = await check(model);
      print(flags, found, () => describe(found, model.details()));
      warn(...found.warnings);
      if (flags.out !== undefined) writeJson(flags.out, found);
    });
}
