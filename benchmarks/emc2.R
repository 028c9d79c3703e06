# EMC2's side of emc2.js. Arguments: the task, the Forstmann data, then the task's own.
suppressMessages(library(EMC2))
arguments <- commandArgs(trailingOnly = TRUE)
raw <- read.csv(arguments[2])
trials <- data.frame(
  subjects = factor(raw$subject), E = factor(raw$condition),
  S = factor(raw$stim), R = factor(raw$resp), rt = raw$rt
)

lba_design <- function(formula, ...) {
  design(
    formula = c(formula, A ~ 1, t0 ~ 1), data = trials, model = LBA, constants = c(sv = log(1)),
    matchfun = function(d) d$S == d$lR, report_p_vector = FALSE, ...
  )
}
designs <- list(
  forstmann = function() lba_design(list(B ~ 0 + E, v ~ 0 + lM)),
  standard = function() {
    lba_design(
      list(B ~ E + lR, v ~ lM, sv ~ lM),
      contrasts = list(v = list(lM = cbind(d = c(-1 / 2, 1 / 2))))
    )
  }
)

cpu_seconds <- function(work) sum(system.time(work)[-3])
numbers <- function(values) paste0("[", paste(sprintf("%.17g", values), collapse = ","), "]")

# Every subject's log likelihood at each row of a file of effects, on the times as they are.
kernel <- function(name, file) {
  chosen <- designs[[name]]()
  emc <- make_emc(trials, chosen, compress = FALSE, rt_resolution = NULL, n_chains = 1)[[1]]
  effects <- as.matrix(read.csv(file, check.names = FALSE)[names(sampled_pars(chosen))])
  evaluate <- function() {
    sapply(emc$data, function(subject) EMC2:::calc_ll_manager(effects, subject, emc$model))
  }
  values <- evaluate()
  seconds <- median(replicate(3, cpu_seconds(evaluate())))
  sprintf(
    '{"version": "%s", "seconds": %g, "subjects": %s, "logLikelihoods": %s}',
    packageVersion("EMC2"), seconds, numbers(as.numeric(names(emc$data))), numbers(values)
  )
}

# The default fit and one bridge estimate are timed. Four more estimates give their spread.
job <- function() {
  set.seed(1)
  fitting <- cpu_seconds(
    fitted <- fit(make_emc(trials, designs$forstmann()), cores_for_chains = 1, verbose = FALSE)
  )
  # Bridge sampling halves the draws, and fails if their number is odd.
  fitted <- subset(fitted, filter = chain_n(fitted)[1, "sample"] %% 2)
  bridge <- function(count) run_bridge_sampling(fitted, repetitions = count, cores_for_props = 1)
  bridging <- cpu_seconds(first <- bridge(1))
  sprintf(
    '{"fitSeconds": %g, "bridgeSeconds": %g, "estimates": %s}',
    fitting, bridging, numbers(c(first, bridge(4)))
  )
}

output <- do.call(arguments[1], as.list(arguments[-(1:2)]))
cat("\n", output, "\n", sep = "")
