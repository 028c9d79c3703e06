export const sum = (values) => values.reduce((total, value) => total + value, 0);

export const mean = (values) => sum(values) / values.length;

export const variance = (values) => mean(values.map((value) => value ** 2)) - mean(values) ** 2;

/** Between two estimates of the evidence, in joint standard errors. */
export const distance = (a, b) =>
  Math.abs(a.logMarginalLikelihood - b.logMarginalLikelihood) /
  Math.hypot(a.standardError, b.standardError);
