# Two go runners race a stop runner, which sometimes fails to start.
family: stop-signal
data: stop-signal.csv
rtUnit: ms
parameters:
  mu: ~ match
  sigma: ~ 1
  tau: ~ 1
  muStop: ~ 1
  sigmaStop: 0.03
  tauStop: 0.04
  triggerFailure: ~ 1
  goFailure: 0.01
priors:
  mu:
    mu: { mean: -0.7, sd: 0.5 }
    sigma: { mean: -3, sd: 0.5 }
    tau: { mean: -2.3, sd: 0.5 }
    muStop: { mean: -1.7, sd: 0.5 }
    triggerFailure: { mean: -1.5, sd: 0.5 }
  covariance: { scale: 0.3 }
