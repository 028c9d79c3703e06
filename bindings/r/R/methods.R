# Methods for R's generics, and for those of posterior and bridgesampling.

print.is2 <- function(x, ...) {
  writeLines(attr(x, "text"))
  invisible(x)
}

print.is2_model <- function(x, ...) {
  print(check(list(x)))
  invisible(x)
}

print.is2_report <- function(x, ...) {
  if (interactive()) {
    file <- tempfile("report-", fileext = ".html")
    writeLines(x$html, file, useBytes = TRUE)
    getOption("viewer", utils::browseURL)(file)
  } else {
    writeLines("A report. Save it with report(..., out = \"report.html\").")
  }
  invisible(x)
}

summary.is2_estimate <- function(object, ...) {
  table <- object$posterior
  rownames(table) <- table$parameter
  table[intersect(c("scale", "mean", "sd", "q05", "q50", "q95", "standard_error"), names(table))]
}

summary.is2_sample <- function(object, ...) object$posterior

coef.is2_estimate <- function(object, ...) {
  stats::setNames(object$posterior$mean, object$posterior$parameter)
}

# A generic hides the variable that its first argument came from, which names a model.
with_first <- function(command, first, expression, ...) {
  items <- encode_items(list(first), ...)
  if (is.name(expression)) items[[1]]$variable <- as.character(expression)
  call_is2(command, items)
}

influence.is2_estimate <- function(model, ...) {
  with_first("influence", model, substitute(model), ...)
}

predict.is2_estimate <- function(object, newdata = NULL, ...) {
  with_first("predict", object, substitute(object), data = newdata, ...)
}

simulate.is2_model <- function(object, nsim = 1, seed = NULL, ...) {
  if (nsim != 1) fail("input", "simulate() makes one data set. Call it once for each seed.")
  # As with R's other simulate methods, calls without a seed differ, and follow set.seed().
  if (is.null(seed)) seed <- sample.int(.Machine$integer.max, 1)
  is2("simulate", list(object), seed = seed, ...)
}

simulate.is2_estimate <- function(object, nsim = 1, seed = NULL, ...) {
  if (any(c("parameters", "effects") %in% ...names())) {
    simulate.is2_model(object, nsim, seed, ...)
  } else {
    simulate.is2_model(object, nsim, seed, parameters = object, ...)
  }
}

draws_of <- function(x, ...) {
  draws <- x[["draws"]]
  if (!is.data.frame(draws)) fail("input", "This object holds no posterior draws.")
  draws$.chain <- as.integer(draws$chain)
  posterior::as_draws_df(draws[setdiff(names(draws), c("chain", "draw"))])
}

bf_estimate <- function(x1, x2, log = FALSE, ...) {
  # This refuses results on different data, and repeats their warnings.
  if (inherits(x2, "is2_estimate")) compare(list(x1, x2))
  NextMethod()
}

error_measures_estimate <- function(bridge_object, ...) {
  # The error of the log is, to first order, the relative error of the marginal likelihood.
  error <- bridge_object$standard_error
  list(re2 = error^2, cv = error, percentage = sprintf("%.2g%%", 100 * error))
}
