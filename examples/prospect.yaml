# Risk attitude, loss aversion and consistency, from choices between gambles.
family: ./prospect.ts
data: prospect.csv
columns: { response: gamble }
parameters:
  rho: ~ 1
  lambda: ~ 1
  beta: ~ 1
