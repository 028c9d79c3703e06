# The CPU seconds of n1PDF for a million trials of a two-accumulator LBA: the median of five runs.
suppressMessages(library(rtdists))
set.seed(1)
trials <- 250000
rt <- 0.25 + rgamma(trials, shape = 4, rate = 16)
evaluate <- function() {
  n1PDF(rt, A = 0.7, b = 1.2, t0 = 0.18, mean_v = c(3, 1.4), sd_v = c(1, 1), silent = TRUE)
}
invisible(evaluate())
seconds <- replicate(5, sum(system.time(evaluate())[c("user.self", "sys.self")]))
cat(sprintf('{"seconds": %.4f}\n', median(seconds) * 1e6 / trials))
