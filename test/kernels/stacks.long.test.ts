import { conformance } from './conformance.js';
import { describeStack, strictly } from '../support/stacks.js';

describe('tfjs', () => conformance(strictly('tfjs')));
describeStack('tensorflow', 'tensorflow fused by XLA', () => conformance(strictly('tensorflow')));
describeStack('tensorflow', 'tensorflow op by op', () =>
  conformance(strictly('tensorflow', { fuse: false })),
);
describeStack('webgpu', 'webgpu', () => conformance(strictly('webgpu')));
