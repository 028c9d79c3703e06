/** The share of a job's CPU samples that lie in compiled kernels: node benchmarks/profile.js [MODEL...] */
const { readdirSync, readFileSync } = require('node:fs');
const { join } = require('node:path');
const { claim, runIs2, scratch } = require('./peer.js');
const { modelFile } = require('./reference.js');

function profile(name) {
  const folder = scratch();
  const node = ['--cpu-prof', '--cpu-prof-dir', folder];
  const { cpuSeconds } = runIs2(['estimate', modelFile(name), '--device', 'cpu', '--threads', 1], {
    node,
  });
  const frames = readdirSync(folder).flatMap((file) => {
    const { nodes, samples } = JSON.parse(readFileSync(join(folder, file), 'utf8'));
    const byId = new Map(nodes.map(({ id, callFrame }) => [id, callFrame]));
    return samples
      .map((id) => byId.get(id))
      .filter(({ functionName }) => functionName !== '(idle)');
  });
  const share = frames.filter(({ url }) => url.startsWith('wasm:')).length / frames.length;
  claim(
    `${name} takes under 10 s, or has 80% in kernels (${cpuSeconds.toFixed(1)} s, ${Math.round(100 * share)}%)`,
    cpuSeconds < 10 || share >= 0.8,
  );
}

const names = process.argv.slice(2);
(names.length ? names : ['forstmann-4', 'forstmann-13', 'electricity-gmnl']).forEach(profile);
