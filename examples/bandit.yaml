# A plain function of one subject's data and effects.
family: ./bandit.mjs
data: bandit.csv
priors:
  mu: { sharpness: { mean: 1, sd: 1 } }
