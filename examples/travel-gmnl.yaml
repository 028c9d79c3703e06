# Travellers differ in taste, and in how consistently they choose.
family: gmnl
data: travel.csv
random: [time, seat]
fixed: [cost]
constants: { reference: bus }
gamma: 0
