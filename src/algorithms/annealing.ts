/**
 * Annealed importance sampling (Neal, 2001) as a routine, with one walker in each lane.
 *
 * A walker stands at z, which is standard normal under the base, and x = skew(mean + L z). At the
 * inverse temperature β it keeps to base^(1−β) target^β, by one Hamiltonian step at a time with a
 * momentum that lasts (Horowitz, 1991). A step is a rotation between two kicks, so it is exact
 * wherever the target is like the base.
 */
import {
  type Expr,
  log,
  normalQuantile,
  select,
  sqrt,
  sum,
  exp,
  lift,
} from '../../kernels/expression/expr.js';
import { gradient } from '../../kernels/expression/grad.js';
import type { Launch, Routine } from '../../kernels/routine/routine.js';
import {
  adding,
  type RoutineBuilder,
  traceRoutine,
  type View,
} from '../../kernels/routine/trace.js';
import { transpose } from '../numerics/linear.js';
import type { Student } from '../proposals/student.js';
import { type Skew, traceSkew } from '../transforms/skew.js';
import { traceBorders } from './borders.js';

/** Adds the statements that write a log density at x, and its gradient. NaN where it has none. */
export type TracedTarget = (r: RoutineBuilder, x: View, logDensity: View, slopes: View) => void;

/** Where annealing starts from: a normal in skewed coordinates, with the step that suits it. */
export interface Base {
  skew: Skew;
  normal: Student;
  stepSize: number;
  /** From `bordersOf`. Walkers then keep to their mode's part of the target, though they report the whole. */
  borders?: Float64Array;
}

/** How fast the momentum is forgotten. Near 1 neither swings back nor diffuses. */
const FRICTION = 0.8;
/** Matrices are multiplied in square tiles of this side. */
const TILE = 8;

const tilesFor = (size: number): number => Math.ceil(size / TILE);

/** For each row of tiles: the first tile that is not zero, how many follow, and then all its tiles. */
function tiled(matrix: Float64Array, size: number, upper: boolean): Float64Array {
  const tiles = tilesFor(size);
  const width = 2 + tiles * TILE * TILE;
  const table = new Float64Array(tiles * width);
  for (let i = 0; i < size; i++) {
    const row = Math.floor(i / TILE);
    table.set(upper ? [row, tiles - row] : [0, row + 1], row * width);
    for (let k = 0; k < size; k++) {
      const tile = row * width + 2 + Math.floor(k / TILE) * TILE * TILE;
      table[tile + (i % TILE) * TILE + (k % TILE)] = matrix[i * size + k];
    }
  }
  return table;
}

function multiplyTiled(r: RoutineBuilder, matrix: View, size: number, from: View, to: View): void {
  r.loop(tilesFor(size), (i) => {
    const row = matrix.row(i, 2 + tilesFor(size) * TILE * TILE);
    const [first, out] = [r.integer(row), to.row(i, TILE)];
    r.set([out, Array(TILE).fill(0)]);
    r.loop(row.from(1), (k) => {
      const tile = row
        .from(2)
        .row(first, TILE * TILE)
        .row(k, TILE * TILE);
      const x = from.row(first, TILE).row(k, TILE).take(TILE);
      const sums = out
        .take(TILE)
        .map((total, a) => sum([total, ...x.map((value, b) => value.mul(tile.at(a * TILE + b)))]));
      r.set([out, sums]);
    });
  });
}

/**
 * The input is `z`. The outputs are `z out`, `x` and the target's `slopes` along x at the end, and a
 * `summary` of the log weight, the log target at x, and the steps that were accepted.
 */
export function annealingRoutine(size: number, target: TracedTarget): Routine {
  return traceRoutine((r) => {
    const padded = TILE * tilesFor(size);
    const [z, x, slopes] = ['z out', 'x', 'slopes'].map((name) => r.array('output', name, size));
    const summary = r.array('output', 'summary', 3);
    const [logWeight, logTarget, accepted] = [0, 1, 2].map((i) => summary.from(i));
    // The force and the excess are the gradient and the log of target / base, along z.
    const [momentum, force] = [r.scratch(size), r.scratch(size)];
    const [newZ, newX, newSlopes, newMomentum, newForce, y, pull] = Array.from({ length: 7 }, () =>
      r.scratch(padded),
    );
    const [excess, newExcess, newTarget, energy] = [0, 0, 0, 0].map(() => r.scratch());
    const each = (build: (at: (view: View, width?: number) => View) => void): void =>
      r.loop(size, (d) => build((view, width) => view.row(d, width)));

    const padding = Array(padded - size).fill(0);
    r.set(
      [newZ.from(size), padding],
      [pull.from(size), padding],
      [summary, [0, 0, 0]],
      [excess, 0],
    );
    each((at) => {
      const [uniform] = r.uniforms(1);
      r.set(
        [at(z), at(r.array('input', 'z', size)).at()],
        [at(force), 0],
        [at(momentum), normalQuantile(uniform)],
      );
    });

    // A step of length 0 comes first, which only evaluates the start.
    const settings = r.table('settings');
    r.loop(settings, (stage) => {
      const [moving, beta, rise] = r.table('schedule').row(stage, 3).take(3);
      const [jitter, threshold] = r.uniforms(2);
      // Short steps now and then get into places that long ones cannot. This is tan(angle / 2).
      const half = jitter.add(0.5).mul(settings.at(1)).mul(moving).mul(0.5);
      const norm = lift(1).div(half.square().add(1));
      const retained = exp(half.mul(-2 * FRICTION));
      const [kick, cos, sin, kept, fresh] = r.keep([
        half.mul(beta),
        norm.mul(2).sub(1),
        norm.mul(half).mul(2),
        retained,
        select(moving.greater(0), sqrt(lift(1).sub(retained.square())), 0),
      ]);
      r.set([energy, 0], [newExcess, settings.at(2)]);
      each((at) => {
        const [uniform] = r.uniforms(1);
        const before = kept.mul(at(momentum).at()).add(fresh.mul(normalQuantile(uniform)));
        const [from, kicked] = [at(z).at(), before.add(kick.mul(at(force).at()))];
        const to = cos.mul(from).add(sin.mul(kicked));
        r.set(
          [at(momentum), before],
          [at(newZ), to],
          [at(newMomentum), cos.mul(kicked).sub(sin.mul(from))],
          adding(energy, [before.square().add(from.square()).sub(to.square())]),
        );
      });

      const skewed = (
        at: (view: View, width?: number) => View,
      ): { x: Expr; slope: Expr; y: Expr } => {
        const [mean, ...skew] = at(r.table('skew'), 4).take(4);
        const value = at(y).at().add(mean);
        return { ...traceSkew(value, skew), y: value };
      };
      multiplyTiled(r, r.table('lower'), size, newZ, y);
      each((at) => r.set([at(newX), skewed(at).x]));
      target(r, newX, newTarget, newSlopes);
      const borders = { table: r.table('borders'), count: settings.from(3), size };
      traceBorders(r, borders, newX, newExcess, newSlopes);
      each((at) => {
        const { slope, y } = skewed(at);
        const logSlope = log(slope);
        r.set(
          [
            at(pull),
            at(newSlopes)
              .at()
              .mul(slope)
              .add(gradient(logSlope, [y])[0]),
          ],
          adding(newExcess, [logSlope.add(at(newZ).at().square().mul(0.5))]),
        );
      });
      multiplyTiled(r, r.table('upper'), size, pull, newForce);
      each((at) => {
        const pushed = at(newForce).at().add(at(newZ).at());
        const after = at(newMomentum).at().add(kick.mul(pushed));
        r.set(
          [at(newForce), pushed],
          [at(newMomentum), after],
          adding(energy, [after.square().neg()]),
        );
      });

      const reached = newExcess.at().add(newTarget.at());
      const logAccept = beta.mul(reached.sub(excess.at())).add(energy.at().mul(0.5));
      const taken = log(threshold).less(logAccept).or(moving.less(0.5));
      const [moved] = r.keep([select(taken, 1, 0)]);
      const either = (there: Expr, here: Expr): Expr => select(moved.greater(0), there, here);
      const now = either(reached, excess.at());
      r.set(
        [excess, now],
        [logTarget, either(newTarget.at(), logTarget.at())],
        adding(logWeight, [rise.mul(now)]),
        adding(accepted, [moved.mul(moving)]),
      );
      each((at) => {
        const states = [
          [z, newZ],
          [x, newX],
          [slopes, newSlopes],
          [force, newForce],
        ];
        r.set(
          ...states.map(([here, there]): [View, Expr] => [
            at(here),
            either(at(there).at(), at(here).at()),
          ]),
          [at(momentum), either(at(newMomentum).at(), at(momentum).at().neg())],
        );
      });
    });
  });
}

const NO_BORDERS = new Float64Array();
const baseTables = new WeakMap<Student, Launch['tables']>();

/**
 * The routine's own tables. With `anneal` the weight's mean is the target's integral; `walk` keeps
 * to the target throughout. No steps at all only evaluate the start.
 */
export function annealingTables(
  { skew, normal, stepSize, borders = NO_BORDERS }: Base,
  steps: number,
  kind: 'anneal' | 'walk',
): Launch['tables'] {
  const size = normal.mean.length;
  if (!baseTables.has(normal)) {
    baseTables.set(normal, {
      lower: tiled(normal.lower, size, false),
      upper: tiled(transpose(normal.lower, size), size, true),
      skew: Float64Array.from(
        [...normal.mean].flatMap((mean, d) => [
          mean,
          skew.centres[d],
          skew.scales[d],
          skew.bends[d],
        ]),
      ),
    });
  }
  // The base misses most in the tails, which fill in late, so the last stages are closer.
  const betaAt = (stage: number): number =>
    kind === 'walk' ? 1 : 1 - (1 - stage / (steps + 1)) ** 1.5;
  const schedule = Array.from({ length: steps + 1 }, (_, stage) => [
    Math.sign(stage),
    betaAt(stage),
    betaAt(stage + 1) - betaAt(stage),
  ]);
  return {
    ...baseTables.get(normal),
    schedule: Float64Array.from(schedule.flat()),
    borders,
    settings: Float64Array.of(steps + 1, stepSize, -normal.logPeak, borders.length / (size + 1)),
  };
}
