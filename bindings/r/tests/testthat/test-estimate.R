skip_without_is2()
sized <- estimate(logit(fixed = c("constant", "size")), threads = 1)
flat <- estimate(sized, fixed = "constant", threads = 1)

test_that("the evidence agrees with quadrature", {
  joint <- function(beta) exp(80 * log(2) - 40 * log1p(exp(beta)) - 40 * log1p(exp(-beta)))
  exact <- log(integrate(function(beta) joint(beta) * dnorm(beta, 0, 10), -3, 3)$value)
  expect_lt(abs(flat$log_marginal_likelihood - exact + 80 * log(2)), 4 * flat$standard_error)
  expect_output(print(flat), "Log marginal likelihood")
})

test_that("the order of a factor, names and missing values survive", {
  expect_setequal(rownames(summary(sized)), c("beta.constant", "beta.size[klein]"))
  expect_lt(coef(sized)[["beta.size[klein]"]], 0)
  again <- simulate(sized, seed = 1)$data
  kept <- c("subject", "size", "price", "note")
  expect_identical(again[kept], choices[kept])
})

test_that("a saved result needs no file, and is named after its variable", {
  saved <- unserialize(serialize(sized, NULL))
  expect_false(file.exists(saved$model$data))
  expect_identical(compare(flat, saved)$models$name, c("saved", "flat"))
  scales <- sensitivity(a = saved, b = flat, factors = c(0.9, 1.1), threads = 1)$scales
  expect_identical(scales$factor, rep(c(0.9, 1, 1.1), each = 2))
  file <- write_result(saved, file.path(tempfile(), "result.json"))
  expect_true(file.exists(read_result(file)$model$data))
})

test_that("bridgesampling and posterior take a result", {
  skip_if_not_installed("bridgesampling")
  skip_if_not_installed("posterior")
  factor <- bridgesampling::bf(sized, flat, log = TRUE)
  expect_equal(factor$bf, sized$log_marginal_likelihood - flat$log_marginal_likelihood)
  expect_output(print(factor), "sized over flat")
  other <- flat
  attr(other, "handle") <- sub(flat$data$fingerprint, "0", attr(flat, "handle"))
  expect_error(bridgesampling::bf(sized, other), "different data")
  draws <- posterior::as_draws_df(sized)
  expect_setequal(posterior::variables(draws), names(coef(sized)))
  size <- summary(sized)["beta.size[klein]", ]
  expect_lt(abs(mean(draws[["beta.size[klein]"]]) - size$mean), 4 * size$sd / sqrt(nrow(draws)))
})

test_that("a plot spans the intervals", {
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  plot(sized)
  expect_lt(graphics::par("usr")[1], min(sized$posterior$q05))
})

test_that("formulas become a model's parameters", {
  trials <- data.frame(
    subject = rep(1:2, each = 8), rt = seq(0.4, 0.7, 0.02), response = c("l", "r"), stimulus = "l",
    `set size` = factor(rep(c(4, 4, 2, 2), 4), c(4, 2)),
    check.names = FALSE
  )
  found <- suppressWarnings(check(
    trials,
    family = "lba", b ~ 1 + `set size`, v ~ match, t0 ~ 1, parameters = list(A = 0.5)
  ))
  expect_identical(found$effects, c("b", "b[set size=2]", "v[correct]", "v[error]", "t0"))
})

test_that("errors name the data frame's own row, or the option", {
  holed <- choices
  holed$size[5] <- NA
  expect_error(check(logit(holed, fixed = "size")), "^data, row 5: size", class = "is2_input_error")
  expect_error(estimate(flat, target_sd = 1), "Did you mean target_se", class = "is2_error")
})
