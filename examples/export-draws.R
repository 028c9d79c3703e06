# Writes the group-level draws of a pmwg or EMC2 fit for `is2 estimate --posterior`.
# `fit` is a pmwg sampler, or EMC2's list of chains. `effects` names the fit's parameters, in its
# order, as `is2 check` does.
export_draws <- function(fit, effects, draws = "draws.csv", map = "map.yaml") {
  chains <- if (is.null(fit[["samples"]])) unclass(fit) else list(fit)
  size <- length(effects)
  tables <- lapply(seq_along(chains), function(chain) {
    samples <- chains[[chain]][["samples"]]
    if (nrow(samples$theta_mu) != size) {
      stop("The fit has ", nrow(samples$theta_mu), " parameters, but `effects` names ", size, ".")
    }
    kept <- which(samples$stage == "sample")
    covariance <- if (is.null(samples$theta_sig)) samples$theta_var else samples$theta_sig
    cbind(chain, t(samples$theta_mu[, kept, drop = FALSE]), t(matrix(covariance[, , kept], size^2)))
  })
  table <- do.call(rbind, tables)
  cells <- sprintf("Sigma[%d,%d]", rep(seq_len(size), size), rep(seq_len(size), each = size))
  colnames(table) <- c("chain", sprintf("mu[%d]", seq_len(size)), cells)
  write.csv(table, draws, row.names = FALSE)
  order <- paste(encodeString(effects, quote = '"'), collapse = ", ")
  writeLines(c(sprintf("order: [%s]", order), "mu: mu", "covariance: Sigma"), map)
}
