# The commands of is2. Each hands its arguments on as they are, so is2 checks them.

is2 <- function(.command, ...) call_is2(.command, encode_items(...))

model <- function(...) structure(list(items = encode_items(...)), class = "is2_model")

estimate <- function(...) is2("estimate", ...)

check <- function(...) is2("check", ...)

init <- function(...) is2("init", ...)

loglik <- function(...) is2("loglik", ...)$values$value

sample_posterior <- function(...) is2("sample", ...)

sweep_models <- function(...) is2("sweep", ...)

compare <- function(...) is2("compare", ...)

sensitivity <- function(...) is2("sensitivity", ...)

recover_models <- function(...) {
  recovery <- is2("recover", ...)
  models <- recovery$models$name
  recovery$confusion <- matrix(
    unlist(recovery$confusion), length(models),
    byrow = TRUE, dimnames = list(true = models, winner = models)
  )
  recovery
}

report <- function(...) {
  page <- is2("report", ...)
  if ("out" %in% ...names()) invisible(page) else page
}

bundle <- function(...) is2("bundle", ...)

read_result <- function(file) is2("show", file)

write_result <- function(result, file) {
  is2("show", list(result), out = file)
  invisible(file)
}

plan_shards <- function(...) is2("plan", ...)

work_shard <- function(...) is2("work", ...)

merge_shards <- function(...) is2("merge", ...)

devices <- function(...) is2("devices", ...)$values

setup_device <- function(...) is2("setup", ...)

bench <- function(...) is2("bench", ...)

schema <- function(...) is2("schema", ...)
