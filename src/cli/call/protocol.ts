/**
 * How the R and Python packages reach the commands. A package writes a `Request` to request.json in
 * an empty folder, runs `is2 call FOLDER`, passes on what that prints, and reads reply.json.
 */

export const PROTOCOL = 1;

export interface Column {
  name: string;
  /** Null is missing. A request has every value as text, and a reply only an infinity. */
  values: unknown[];
  type: 'number' | 'text' | 'logical' | 'list';
  /** A factor's levels, in order. */
  levels?: string[];
}

/** A data frame. */
export interface Frame {
  is2: 'frame';
  columns: Column[];
}

/** What an earlier call gave. */
export interface Earlier {
  is2: 'earlier';
  /** `Reply.handle` */
  handle: string;
}

/** A model that has not been estimated. */
export interface Described {
  is2: 'model';
  items: Item[];
}

/** R's `b ~ condition`. */
export interface Formula {
  is2: 'formula';
  parameter: string;
  text: string;
}

interface Tagged {
  frame: Frame;
  earlier: Earlier;
  model: Described;
  formula: Formula;
}

export const is = <Tag extends keyof Tagged>(tag: Tag, value: unknown): value is Tagged[Tag] =>
  (value as { is2?: string } | null)?.is2 === tag;

/** One argument of the user's call. */
export interface Item {
  /** An option or a model's key in snake case, or else a name for a model or a result. */
  name?: string;
  /** The variable that holds the value. It names a model that has no name. */
  variable?: string;
  value: unknown;
}

export interface Request {
  protocol: number;
  command: string;
  items: Item[];
  /** `live` writes one line over and over. */
  progress: 'live' | 'lines' | 'none';
  /** The number of a data frame's first row: 1 in R and 0 in Python. */
  firstRow: number;
}

export type Reply =
  | { error: 'input' | 'device' | 'interrupt' | 'internal'; message: string }
  | {
      /** What the command prints for a person. */
      text: string;
      warnings: string[];
      /** The fields of the command's JSON in snake case: those that are tables, and the rest. */
      tables: Record<string, Column[]>;
      fields: Record<string, unknown>;
      /** The whole JSON and its data, which the package keeps and hands back unread. */
      handle: string;
    };
