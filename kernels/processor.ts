import { arch, cpus } from 'node:os';

let name: string | undefined;

export function processorName(): string {
  return (name ??= cpus()[0]?.model.trim() || arch());
}
