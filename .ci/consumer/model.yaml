family: lnr
data: node_modules/is-squared/examples/trials.csv
keep: { subject: [p1, p2, p3, p4, p5, p6] }
parameters: { m: ~ 1, s: 0.5, t0: 0.1 }
