import type { Averages } from './device.js';

export const zeroAverages = (count: number): Averages => ({
  logMeans: new Float64Array(count),
  variances: new Float64Array(count),
});
