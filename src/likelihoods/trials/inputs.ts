/** The inputs of a trial model's density, which are handed out as its trace asks for them. */
import type { DensityGraph } from '../../../kernels/device.js';
import { Expr, lift, type Operand, trace } from '../../../kernels/expression/expr.js';
import type { Entry, Slots } from './slots.js';

const input = (source: string, index: number): Expr => new Expr({ op: 'input', source, index });

export const stateInput = (index: number): Expr => input('state', index);

export class Inputs {
  /** Each [rows]: the graph's columns. */
  readonly columns: Float64Array[] = [];
  private readonly candidates: Entry[][] = [];

  /** `inCells` are the values that are the same throughout each outcome of `slots`. */
  constructor(
    private readonly slots: Slots,
    private readonly inCells: Float64Array[],
  ) {}

  /** Lists that are equal in every cell are one input, such as a threshold that accumulators share. */
  private candidate(entries: Entry[]): number {
    const index = this.candidates.findIndex((other) =>
      other.every((entry, i) => entry === entries[i]),
    );
    return index < 0 ? this.candidates.push(entries) - 1 : index;
  }

  parameter(entries: Entry[]): Expr {
    return input('parameter', this.candidate(entries));
  }

  column(values: Float64Array): Expr {
    if (!this.columns.includes(values)) this.columns.push(values);
    return input('column', this.columns.indexOf(values));
  }

  /** A number that each row has, as the cheapest kind of input that can hold it. */
  value(values: Float64Array): Expr {
    if (values.every((value) => value === values[0])) return lift(values[0]);
    return this.inCells.includes(values)
      ? this.parameter(this.slots.fixed(values))
      : this.column(values);
  }

  /**
   * Graphs that share their inputs, and each of their parameters as [outcomes]. An input that none
   * reads, as the LBA's response, is left out, so that it does not keep cells apart.
   */
  graphs(outputs: Operand[][]): { graphs: DensityGraph[]; parameters: Entry[][] } {
    const used: number[] = [];
    const place = (index: number): number =>
      used.includes(index) ? used.indexOf(index) : used.push(index) - 1;
    const traced = outputs.map((own) => trace({}, () => own));
    const nodes = traced.map((graph) =>
      graph.nodes.map((node) =>
        node.op === 'input' && node.source === 'parameter'
          ? { ...node, index: place(node.index) }
          : node,
      ),
    );
    const state = outputs[0].length - 1;
    const inputs = { parameter: used.length, column: this.columns.length, ...(state && { state }) };
    return {
      graphs: traced.map((graph, i) => ({ ...graph, inputs, nodes: nodes[i] })),
      parameters: used.map((index) => this.candidates[index]),
    };
  }
}
