family: lnr
data: node_modules/is-squared/examples/trials.csv
keep: { subject: [p1, p2, p3, p4, p5, p6] }
parameters: { m: ~ match, s: ~ 1, t0: ~ 1 }
