# Finding, installing and running the program is2.

fail <- function(kind, ...) {
  stop(errorCondition(paste0(...), class = c(paste0("is2_", kind, "_error"), "is2_error")))
}

home <- function() tools::R_user_dir("issquared")

need_node <- function(program) {
  path <- Sys.which(program)
  if (nzchar(path)) {
    return(unname(path))
  }
  fail(
    "setup", "is2 needs Node.js 20 or later, and ", program, " is not on the PATH. ",
    "Install it from https://nodejs.org, or with `conda install -c conda-forge nodejs`. ",
    "Then start R again and run install_is2()."
  )
}

# The words that start is2. One on the PATH comes before the one that install_is2() made.
program <- function() {
  on_path <- Sys.which("is2")
  if (nzchar(on_path)) {
    return(unname(on_path))
  }
  node <- need_node("node")
  main <- file.path(home(), "node_modules", "is-squared", "dist", "src", "cli", "main.js")
  if (!file.exists(main)) fail("setup", "is2 is not installed. Run install_is2() once.")
  c(node, main)
}

install_is2 <- function(from = system.file("is-squared.tgz", package = "issquared")) {
  npm <- need_node("npm")
  if (!nzchar(from)) {
    fail(
      "setup", "This copy of issquared was built without is2 inside. Name the source, as in ",
      "install_is2(\"path/to/is-squared\"): a clone, its git URL, or a tarball from `npm pack`."
    )
  }
  if (file.exists(from)) from <- normalizePath(from)
  dir.create(home(), recursive = TRUE, showWarnings = FALSE)
  # With --install-links a clone is copied, so that it may later be moved.
  flags <- c("--install-links", "--no-audit", "--no-fund", "--loglevel=error")
  ended <- run_program(c(npm, "install", "--prefix", home(), flags, from))
  if (ended$status != 0) fail("setup", "npm could not install is2:\n", ended$output)
  message("is2 is installed in ", home(), ".")
  invisible(home())
}

# Passes on what the program prints. If R is interrupted, the program may save its checkpoint.
run_program <- function(words) {
  process <- processx::process$new(
    words[1], words[-1],
    stdout = "|", stderr = "2>&1", encoding = "UTF-8", cleanup_tree = TRUE
  )
  on.exit({
    if (process$is_alive()) process$interrupt()
    process$wait(30000)
    process$kill_tree()
  })
  output <- ""
  while (process$is_incomplete_output()) {
    process$poll_io(200)
    text <- process$read_output()
    if (nzchar(text)) message(text, appendLF = FALSE)
    output <- paste0(output, text)
    output <- substring(output, nchar(output) - 2000)
  }
  process$wait()
  list(status = process$get_exit_status(), output = output)
}
