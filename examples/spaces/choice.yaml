# Do travellers mind standing, and do they differ in it? The data were simulated so that they do.
family: mixed-logit
data: ../travel.csv
fixed: [time, cost]
constants: { reference: bus }
coefficients:
  seat: [absent, fixed, random]
