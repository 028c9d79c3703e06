# The group from which stop-signal.csv was simulated. This command writes that file again:
#   is2 simulate examples/stop-signal.yaml --parameters examples/stop-signal-truth.yaml --out new.csv
median.mu[correct]: 0.4
median.mu[error]: 0.6
median.sigma: 0.06
median.tau: 0.09
median.muStop: 0.19
median.triggerFailure: 0.07
sd.mu[correct]: 0.1
sd.mu[error]: 0.1
sd.sigma: 0.2
sd.tau: 0.2
sd.muStop: 0.15
sd.triggerFailure: 0.3
