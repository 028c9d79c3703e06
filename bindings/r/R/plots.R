# Quick looks. report() draws the figures for a paper.

# Points with intervals, from the top down.
plot_intervals <- function(labels, centre, lower, upper, defaults, ...) {
  at <- rev(seq_along(labels))
  margins <- graphics::par("mai")
  margins[2] <- min(max(graphics::strwidth(labels, "inches")) + 0.4, graphics::par("fin")[1] / 2)
  before <- graphics::par(mai = margins)
  on.exit(graphics::par(before))
  frame <- list(
    x = centre, y = at, xlim = range(lower, upper), ylim = c(0.5, length(at) + 0.5),
    yaxt = "n", ylab = "", pch = 19
  )
  do.call(graphics::plot, utils::modifyList(c(frame, defaults), list(...)))
  graphics::segments(lower, at, upper, at)
  graphics::axis(2, at, labels, las = 1)
}

plot.is2_estimate <- function(x, parameters = "^(?!cor\\.|mu\\.)", ...) {
  rows <- x$posterior[grepl(parameters, x$posterior$parameter, perl = TRUE), ]
  if (!nrow(rows)) fail("input", "No parameter's name matches ", parameters, ".")
  labels <- list(main = x$name, xlab = "Posterior median and 90% interval")
  plot_intervals(rows$parameter, rows$q50, rows$q05, rows$q95, labels, ...)
  invisible(x)
}

plot.is2_comparison <- function(x, ...) {
  centre <- x$models$log_bayes_factor
  reach <- 2 * x$models$log_bayes_factor_standard_error
  labels <- list(xlab = "Log Bayes factor against the best model, within two standard errors")
  plot_intervals(x$models$name, centre, centre - reach, centre + reach, labels, ...)
  invisible(x)
}

plot.is2_sweep <- plot.is2_comparison
