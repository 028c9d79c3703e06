# Travellers differ in how much they mind time and standing. The data are simulated.
family: mixed-logit
data: travel.csv
random: [time, seat]
fixed: [cost]
constants: { reference: bus }
