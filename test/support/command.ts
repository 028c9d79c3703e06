import { spawn, spawnSync } from 'node:child_process';
import { join } from 'node:path';
import { projectRoot } from './shared.js';

export const main = join(projectRoot, 'dist', 'src', 'cli', 'main.js');

export function is2(args, options = {}) {
  return spawnSync(process.execPath, [main, ...args.map(String)], { encoding: 'utf8', ...options });
}

/** Options for `is2` that add to the environment. */
export const withEnv = (env) => ({ env: { ...process.env, ...env } });

export function is2Json(args, options = {}) {
  const { status, stdout, stderr } = is2([...args, '--json'], options);
  if (status !== 0) throw new Error(`is2 exited with ${status}: ${stderr}`);
  return JSON.parse(stdout);
}

/** Sends the signal some milliseconds after standard error has shown the cue. */
export function interrupt(args, { signal, cue, delay, variables = {} }) {
  const env = { ...process.env, DAWDLE: '1', ...variables };
  const child = spawn(process.execPath, [main, ...args.map(String)], { env });
  let stderr = '';
  let timer;
  child.stdout.resume();
  child.stderr.on('data', (text) => {
    stderr += text;
    if (stderr.includes(cue)) timer ??= setTimeout(() => child.kill(signal), delay);
  });
  return new Promise((resolve) => {
    child.on('close', (status, killedBy) => {
      clearTimeout(timer);
      resolve({ status, killedBy, stderr });
    });
  });
}

/** A result without what tells how it was computed. */
export function substance(result) {
  const details = { ...result.run.details, shards: 0, shardDevices: 0 };
  return { ...result, run: { ...result.run, seconds: 0, threads: 0, resumedDraws: 0, details } };
}
