import { existsSync, readdirSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { type Device, DeviceUnavailableError } from '../device.js';
import { findPeer, findStack, stackLayout, withRuntime } from '../peers.js';
import { remoteDevice } from '../remote/open.js';
import type { TiledOptions } from '../tiling/memory.js';
import { LOADER, needsGlibc } from './requirements.js';

/** A software driver is added to the system's, so that a real GPU still comes first. */
function environment(): NodeJS.ProcessEnv {
  const folder = join(stackLayout('webgpu').software, 'share', 'vulkan', 'icd.d');
  if (!existsSync(folder)) return process.env;
  const drivers = readdirSync(folder).map((file) => join(folder, file));
  return {
    VK_ADD_DRIVER_FILES: drivers.join(delimiter),
    XDG_RUNTIME_DIR: tmpdir(),
    ...process.env,
  };
}

/** Where the system's C library is too old for Dawn, the device's process runs on the stack's. */
function launcher(env: NodeJS.ProcessEnv): string[] | undefined {
  const glibc = findStack('webgpu')?.glibc;
  if (!glibc || !existsSync(glibc) || !needsGlibc()) return undefined;
  return [join(glibc, LOADER), '--library-path', `${glibc}:${env.LD_LIBRARY_PATH}`];
}

/** Routines as WGSL shaders, through Dawn. */
export async function webgpuDevice(options: TiledOptions = {}): Promise<Device> {
  const peer = findPeer('webgpu');
  if (!peer) {
    throw new DeviceUnavailableError(
      'The webgpu device needs the webgpu package. Install it with: is2 setup webgpu',
    );
  }
  const served = { module: join(__dirname, 'serve.js'), args: [peer, options] };
  const env = withRuntime('webgpu', environment());
  return remoteDevice('webgpu', { ...options, ...served, env, launcher: launcher(env) });
}
