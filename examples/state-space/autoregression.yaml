# The series is simulated, with phi = 0.8, sigma = 0.5 and noise = 0.7.
family: ./autoregression.ts
data: series.csv
