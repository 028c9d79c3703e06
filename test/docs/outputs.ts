/**
 * A block fenced as `text output` shows what the block before it printed. `from="WORDS"` starts it
 * at the line that begins so, and `lines=N` ends it.
 */
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { basename, dirname, join } from 'node:path';
import { projectRoot } from '../support/shared.js';
import { readPage } from './pages.js';

/** Each such block, with all that was `printed`. */
export const shownOutputs = ({ blocks }, outputs) =>
  blocks.flatMap((block, i) => {
    const printed = outputs.get(blocks[i - 1]?.line);
    return block.info.startsWith('output') && printed !== undefined ? { ...block, printed } : [];
  });

const estimatesIn = (text) =>
  [...text.matchAll(/(-?[\d.]+) ± ([\d.]+)/g)].map(([shown, value, error]) => ({
    shown,
    value: Number(value),
    error: Number(error),
  }));

/** The estimates on the page that are over five errors from all that were printed now. */
export function staleEstimates({ code, printed }) {
  const fresh = estimatesIn(printed);
  const agree = (a, b) => Math.abs(a.value - b.value) <= 5 * Math.hypot(a.error, b.error);
  return estimatesIn(code)
    .filter((old) => !fresh.some((other) => agree(old, other)))
    .map(({ shown }) => shown);
}

function excerpt({ info, printed }) {
  const lines = printed.trimEnd().split('\n');
  const from = /from="(.*?)"/.exec(info)?.[1] ?? '';
  const start = lines.findIndex((line) => line.startsWith(from));
  if (start < 0) throw new Error(`No line starts with "${from}":\n${printed}`);
  const count = Number(/lines=(\d+)/.exec(info)?.[1] ?? Infinity);
  return lines.slice(start, start + count).map((line) => line.trimEnd());
}

export function rewriteOutputs(path, outputs) {
  const page = readPage(path);
  const lines = page.text.split('\n');
  for (const block of shownOutputs(page, outputs).reverse()) {
    lines.splice(block.line, block.code.split('\n').length - 1, ...excerpt(block));
  }
  writeFileSync(join(projectRoot, path), lines.join('\n'));
}

/** An image figures/NAME.svg is the figure of that name in the report.html that its page wrote. */
export function rewriteFigures({ path, prose }, folder) {
  for (const [, link] of prose.matchAll(/!\[[^\]]*\]\((\S*figures\/\S+\.svg)\)/g)) {
    const report = readFileSync(join(folder, 'report.html'), 'utf8');
    const figure = report.split(`data-name="${basename(link, '.svg')}"`)[1];
    const file = join(projectRoot, dirname(path), link);
    mkdirSync(dirname(file), { recursive: true });
    writeFileSync(file, `${/<svg[^]*?<\/svg>/.exec(figure)[0].replace(/\s+/g, ' ')}\n`);
  }
}
