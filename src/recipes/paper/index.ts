/**
 * `--method paper`: the algorithm as it was published. The paper leaves open where its sampler and
 * MitISEM start, and here they start from what `auto` has fitted.
 */
import { InputError } from '../../errors.js';
import { adapt } from '../../is2/driver.js';
import type { Method } from '../../is2/method.js';
import { type DriverTasks, driverTasks, type Frozen } from '../../is2/tasks.js';
import type { Hierarchy } from '../../populations/hierarchy.js';
import { type PublishedPlan, publishedEstimates } from '../../proposals/published/estimate.js';
import type { ParticlePlan } from '../../proposals/sites/estimate.js';
import { hierarchyKernels } from '../../proposals/sites/kernels.js';
import { hierarchyTarget } from '../../proposals/sites/target.js';
import { hierarchySteps } from '../steps.js';
import { drawsRecipe } from './draws.js';
import { mitisemRecipe } from './mitisem.js';

type HierarchyMethod = Method<Frozen<ParticlePlan>, DriverTasks<ParticlePlan>>;

/** Appendix C.2 fits proposals to `draws`. C.1 has particles from `eis` or from the `prior`. */
export type Variant = 'draws' | 'eis' | 'prior';

export function paperMethod(
  hierarchy: Hierarchy,
  auto: HierarchyMethod,
  variant: Variant,
): HierarchyMethod {
  if (!hierarchy.population.start.length) {
    throw new InputError(
      '--method paper draws group parameters, and with pooling: none there are none. Leave it out.',
    );
  }
  return {
    async open(device) {
      const kernels = hierarchyKernels(hierarchy, device);
      const target = hierarchyTarget(kernels);
      const estimate: typeof target.estimate = (plan, thetas, context) =>
        'published' in plan && hierarchy.population.varying
          ? publishedEstimates(kernels, plan as PublishedPlan, thetas, context)
          : target.estimate(plan, thetas, context);
      return driverTasks({ ...target, estimate }, hierarchySteps(kernels));
    },

    async adapt(workers, settings) {
      const start = await auto.adapt(workers, {
        ...settings,
        key: [...settings.key, 'start'],
        remember: (name, compute) => settings.remember(`start ${name}`, compute),
        targetError: 0.1,
        draws: undefined,
        particles: undefined,
      });
      const own = await (variant === 'draws'
        ? adapt(drawsRecipe(hierarchy, start.frozen), workers, settings)
        : adapt(mitisemRecipe(hierarchy, start.frozen, variant), workers, settings));
      return {
        ...own,
        trialEvaluations: start.trialEvaluations + own.trialEvaluations,
        details: { ...own.details, ridges: +start.details.ridges + +own.details.ridges },
        doubts: [...(start.doubts ?? []), ...(own.doubts ?? [])],
      };
    },
  };
}
