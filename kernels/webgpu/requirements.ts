/** What the webgpu package's build of Dawn needs of the system. */

export const GLIBC = '2.34';

/** The dynamic loader of Linux on x64. */
export const LOADER = 'ld-linux-x86-64.so.2';

export function needsGlibc(): boolean {
  const report = process.report.getReport() as { header: { glibcVersionRuntime?: string } };
  const version = report.header.glibcVersionRuntime ?? GLIBC;
  return version.localeCompare(GLIBC, 'en', { numeric: true }) < 0;
}

const SUPPLY = 'With micromamba, mamba or conda on the PATH, is2 setup webgpu supplies one.';

const CAUSES: [RegExp, string][] = [
  [/GLIBC_\d/, `This system's C library is older than glibc ${GLIBC}. ${SUPPLY}`],
  [/GLIBCXX_|CXXABI_/, `This system's C++ runtime is older than that of GCC 12. ${SUPPLY}`],
  [/built for macOS|newer than running OS/, 'It needs macOS 26 or later. Use --device cpu.'],
];

/** @param reason What the system said when the package did not load. */
export function whyNotLoaded(peer: string, reason: string): string {
  const cause = CAUSES.find(([pattern]) => pattern.test(reason))?.[1];
  return (
    `The webgpu package in ${peer} does not load (${reason.trim().split('\n')[0]}). ` +
    (cause ?? 'Install it again with: is2 setup webgpu')
  );
}
