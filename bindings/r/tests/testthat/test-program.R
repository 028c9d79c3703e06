test_that("without Node, the error says how to get it", {
  path <- Sys.getenv("PATH")
  on.exit(Sys.setenv(PATH = path))
  Sys.setenv(PATH = tempdir())
  expect_error(devices(), "nodejs.org", class = "is2_setup_error")
})

test_that("progress is shown, and an interrupt stops the run with its checkpoint saved", {
  skip_without_is2()
  skip_on_os("windows")
  folder <- tempfile()
  interrupt <- function(condition) {
    if (grepl("Sampling", conditionMessage(condition))) tools::pskill(Sys.getpid(), tools::SIGINT)
    invokeRestart("muffleMessage")
  }
  outcome <- tryCatch(
    withCallingHandlers(
      estimate(
        logit(fixed = "constant"),
        draws = 1e7, threads = 1, checkpoint = folder, progress = TRUE
      ),
      message = interrupt
    ),
    interrupt = function(condition) "interrupted"
  )
  expect_identical(outcome, "interrupted")
  expect_gt(length(list.files(folder)), 0)
})
