/** The model file's `read`: how to take a file that could be taken in more than one way. */
export interface ReadOptions {
  /** The decimal mark of numbers such as 1.250, where their column does not show it. */
  decimal?: '.' | ',';
  /** The header's row number, or one of the names in it. */
  header?: number | string;
  /** How many rows of labels, at most, stand between the header and the data. */
  skip?: number;
  /** Whether a quoted cell may run over several lines. */
  multiline?: boolean;
  /** Whether a row that starts with # is a comment. */
  comments?: boolean;
  /** More codes for a missing value, in all columns or by column. */
  missing?: Code[] | Record<string, Code[]>;
  /** What a cell that holds only a full stop is, in a column of text. */
  fullStop?: 'level' | 'missing';
  /** Which entry stands for a list of several, such as ['left', 'right']. */
  lists?: 'first' | 'last';
  /** By column: a unit to take off its numbers. */
  units?: Record<string, string>;
  /** Whether short levels that differ only in case, such as m and M, are one level. */
  ignoreCase?: boolean;
  /** The sheets of a workbook, by name. `*` stands for all. */
  sheet?: string[];
  /** Columns that are blank in those of several files that lack them. */
  fill?: string[];
}

type Code = string | number;

/** How a message names a setting: as a line that can be pasted into the model file. */
export const readKey = (key: keyof ReadOptions, value: string | number | boolean): string =>
  `read: { ${key}: ${value} }`;
