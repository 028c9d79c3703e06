# The coefficients of time and seat are in money, and the cost's is negative for everyone.
family: mixed-logit
data: travel.csv
random: [cost, time, seat]
constants: { reference: bus }
distributions: { cost: negative-lognormal }
wtp: { price: cost }
