/** Each family with one free effect, t0 or muStop, which is 0.2. */
export const MODELS = {
  lba: {
    family: 'lba',
    parameters: { B: 0.6, A: 0.5, v: { correct: 1.2, error: 0.4 }, t0: '~ 1' },
  },
  ddm: { family: 'ddm', parameters: { v: 0.8, a: 1.5, z: 0.4, sv: 1, t0: '~ 1' } },
  rdm: { family: 'rdm', parameters: { B: 1.2, v: { correct: 1.8, error: 0.6 }, t0: '~ 1' } },
  lnr: { family: 'lnr', parameters: { m: { correct: -0.6, error: 0 }, s: 0.7, t0: '~ 1' } },
  full: { family: 'ddm', parameters: { v: -1, a: 1.2, sz: 0.5, st0: 0.15, t0: '~ 1' } },
  stop: {
    family: 'stop-signal',
    parameters: {
      mu: { correct: 0.45, error: 0.6 },
      sigma: 0.2,
      tau: 0.15,
      muStop: '~ 1',
      sigmaStop: 0.1,
      tauStop: 0.08,
      triggerFailure: 0.1,
      goFailure: 0.05,
    },
  },
};

export const window = { min: 0.4, max: 1.1 };
export const FAMILIES = ['lba', 'ddm', 'rdm', 'lnr'];
