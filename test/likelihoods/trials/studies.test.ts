import { readFileSync } from 'node:fs';
import { directionalDerivative } from '../../../kernels/derivative.js';
import { tracedLogLikelihood } from '../../../kernels/reference/evaluate.js';
import { wasmDevice } from '../../../kernels/wasm/device.js';
import { readModelFile } from '../../../src/model-file/file.js';
import { loadModel } from '../../../src/model-file/load.js';
import { Random } from '../../../src/numerics/random.js';
import { expectClose } from '../../kernels/programs.js';
import { describeShared, sharedPath } from '../../support/shared.js';
import { logLikelihoods } from '../support.js';

describeShared('on real data', () => {
  describe.each(['simon-ddm-full', 'learning-ddm', 'learning-softmax', 'stop-signal'])(
    '%s',
    (name) => {
      let model, known;
      beforeAll(async () => {
        const all = JSON.parse(readFileSync(sharedPath('studies', 'loglik.json'), 'utf8'));
        known = all.find((one) => one.model === name);
        const keys = await readModelFile(sharedPath('studies', `${name}.yaml`));
        const keep = { ...(keys['keep'] as object), subject: known.effects.subject };
        // Which effects are shared does not change a subject's likelihood.
        delete keys['shared'];
        model = await loadModel(
          { ...(keys as object), keep },
          { directory: sharedPath('studies') },
        );
      });

      test.each([
        ['reference', 0.001],
        ['cpu', 0.02],
      ])("a subject's log likelihood on %s is the known one to %f", async (device, tolerance) => {
        const [value] = await logLikelihoods(model, [known.effects], device);
        expect(Math.abs(value - known.logLikelihood)).toBeLessThan(tolerance);
      });

      test('its derivative in float32 matches differences in float64', async () => {
        const { likelihood, starts } = model.problem;
        const random = new Random([name]);
        const [point, direction] = [
          starts.map((x) => x + 0.05 * random.normal()),
          random.normals(starts.length),
        ];
        const exact = tracedLogLikelihood(likelihood.density, likelihood.trials);
        const [up, down] = [1e-5, -1e-5].map((step) =>
          exact(
            0,
            point.map((x, d) => x + step * direction[d]),
          ),
        );
        const kernel = await wasmDevice().compile(directionalDerivative(likelihood));
        const effects = Float64Array.of(...point, ...direction);
        const slope = await kernel.logLikelihoods({ subjects: Int32Array.of(0), effects });
        expectClose(slope, [(up - down) / 2e-5], 1e-3);
        kernel.dispose();
      });
    },
  );
});
