options(issquared.progress = FALSE)

skip_without_is2 <- function() {
  tryCatch(issquared:::program(), is2_setup_error = function(error) {
    testthat::skip("is2 is not installed")
  })
}

# Yes-or-no choices, with a factor whose first level is not the first in the alphabet.
sizes <- c("\u00fcbergro\u00df", "klein")
choices <- data.frame(
  subject = rep(c("007", "7", "Zo\u00eb", "=1+1"), each = 20),
  size = factor(rep(sizes, 40), sizes),
  price = rep(c(0.1, 1 / 3, 1.25, 750), 20) / 1000,
  note = NA,
  chosen = rep(c(TRUE, FALSE, TRUE, TRUE, TRUE, FALSE, FALSE, FALSE), 10)
)

logit <- function(data = choices, ...) {
  model(data, family = "mixed-logit", layout = "binary", ...)
}
