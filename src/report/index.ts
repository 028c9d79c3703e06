import { InputError } from '../errors.js';
import { withOutputs, writeAtomically } from '../node/files.js';
import type { Reportable } from './inputs.js';

export interface ReportOptions {
  /** A file to write the page to. */
  out?: string;
  /** The page's heading. */
  title?: string;
  /** For choice models: columns by which predicted shares are shown beside the observed ones. */
  by?: string | string[];
}

/** One HTML page that needs no other file, from results or from the files that hold them. */
export async function report(
  inputs: (Reportable | string)[],
  { out, title, by }: ReportOptions = {},
): Promise<string> {
  if (!Array.isArray(inputs) || inputs.length === 0) {
    throw new InputError('Give a list of the results to report.');
  }
  // With `--out *.json`, the shell would make the first result the page.
  if (out !== undefined && /\.json$/i.test(out)) {
    throw new InputError(
      `A report is an HTML page, so it is not written to ${out}. Name a file such as report.html.`,
    );
  }
  return withOutputs({ '--out': out }, async () => {
    const { compose } = await import('./compose.js');
    const page = await compose(inputs, { title, by });
    if (out !== undefined) writeAtomically(out, page);
    return page;
  });
}
