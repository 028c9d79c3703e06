# All travellers are alike.
family: mixed-logit
data: travel.csv
fixed: [time, seat, cost]
constants: { reference: bus }
