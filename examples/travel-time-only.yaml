# Travellers are alike, and mind neither standing nor the cost.
family: mixed-logit
data: travel.csv
fixed: [time]
constants: { reference: bus }
