/** Writes a routine by running ordinary code once, as `trace` does for a graph. */
import { Expr, type Operand, trace } from '../expression/expr.js';
import type { ArrayKind, Place, Routine, Statement } from './routine.js';

/** A whole number that is the same for all lanes. */
export interface Variable {
  readonly variable: number;
}

/**
 * An array from some entry on. The expressions that it gives are read anew by each statement that
 * uses them, so they always stand for the present contents.
 */
export class View {
  constructor(
    private readonly place: Place,
    private readonly register: (place: Place) => number,
  ) {}

  from(offset: number): View {
    return new View({ ...this.place, offset: this.place.offset + offset }, this.register);
  }

  /** From row `row`, of rows that are `width` long. */
  row({ variable }: Variable, width = 1): View {
    const strides: Place['strides'] = [...this.place.strides, [variable, width]];
    return new View({ ...this.place, strides }, this.register);
  }

  /** The position of entry i among the routine's places. */
  position(i = 0): number {
    return this.register({ ...this.place, offset: this.place.offset + i });
  }

  at(i = 0): Expr {
    return new Expr({ op: 'input', source: 'place', index: this.position(i) });
  }

  take(count: number): Expr[] {
    return Array.from({ length: count }, (_, i) => this.at(i));
  }
}

export type Assignment = [target: View, values: Operand | Operand[]];

export class RoutineBuilder {
  readonly routine: Routine = { arrays: [], places: [], variables: 1, body: [] };
  readonly part: Variable = { variable: 0 };
  private statements = this.routine.body;
  private readonly positions = new Map<string, number>();
  private readonly named = new Map<string, View>();

  private readonly register = (place: Place): number => {
    const key = `${place.array} ${place.offset} ${place.strides}`;
    if (!this.positions.has(key)) this.positions.set(key, this.routine.places.push(place) - 1);
    return this.positions.get(key)!;
  };

  /** The same name gives the same array. */
  array(kind: ArrayKind, name: string, length = 0): View {
    if (!this.named.has(name)) {
      const array = this.routine.arrays.push({ kind, name, length }) - 1;
      this.named.set(name, new View({ array, offset: 0, strides: [] }, this.register));
    }
    return this.named.get(name)!;
  }

  table(name: string): View {
    return this.array('table', name);
  }

  scratch(length = 1): View {
    return this.array('scratch', `scratch ${this.routine.arrays.length}`, length);
  }

  /** A constant, or the first entry of a view of a table. */
  integer(from: number | View): Variable {
    const variable = this.routine.variables++;
    this.statements.push(
      typeof from === 'number'
        ? { kind: 'integer', variable, value: from }
        : { kind: 'lookup', variable, place: from.position() },
    );
    return { variable };
  }

  /** One statement: all values are computed before any is written. */
  set(...assignments: Assignment[]): void {
    const writes = assignments.flatMap(([target, values]) =>
      [values].flat().map((_, i) => target.position(i)),
    );
    const graph = trace({ place: 0 }, () => assignments.flatMap(([, values]) => values));
    if (writes.length) this.statements.push({ kind: 'assign', graph, writes });
  }

  /** Computes the values now, and keeps them for later statements. */
  keep(values: Operand[]): Expr[] {
    const kept = this.scratch(values.length);
    this.set([kept, values]);
    return kept.take(values.length);
  }

  loop(count: number | View | Variable, build: (index: Variable) => void): void {
    const limit = typeof count === 'number' || count instanceof View ? this.integer(count) : count;
    const variable = this.routine.variables++;
    const outer = this.statements;
    const body: Statement[] = (this.statements = []);
    build({ variable });
    (this.statements = outer).push({ kind: 'loop', variable, count: limit.variable, body });
  }

  /** Independent uniforms strictly between 0 and 1. */
  uniforms(count: number, into: View = this.scratch(count)): Expr[] {
    if (count) this.statements.push({ kind: 'uniforms', place: into.position(), count });
    return into.take(count);
  }

  /** Where `logLikelihood` reads the effects. */
  effects(count: number): View {
    return this.array('scratch', 'effects', count);
  }

  /** Of the `effects`, less the subject's offset. The next call overwrites it. */
  logLikelihood(subject: Variable): Expr {
    this.statements.push({ kind: 'likelihood', subject: subject.variable });
    return this.array('scratch', 'logLikelihood', 1).at();
  }
}

/** Adds the values to what the target holds. */
export const adding = (target: View, values: Expr[]): Assignment => [
  target,
  values.map((value, i) => target.at(i).add(value)),
];

export function traceRoutine(build: (builder: RoutineBuilder) => void): Routine {
  const builder = new RoutineBuilder();
  build(builder);
  return builder.routine;
}
