# One command: its request, and its reply as an R object.

decode_column <- function(column) {
  values <- column$values
  if (!is.null(column$levels)) {
    return(factor(values, column$levels))
  }
  switch(column$type,
    number = as.double(values),
    logical = as.logical(values),
    text = as.character(values),
    list = I(lapply(values, unlist))
  )
}

decode_table <- function(columns) {
  list2DF(stats::setNames(lapply(columns, decode_column), vapply(columns, `[[`, "", "name")))
}

decode <- function(reply, command) {
  fields <- reply$fields
  if (!is.null(fields[["warnings"]])) fields$warnings <- as.character(fields$warnings)
  kind <- if (is.character(fields[["kind"]])) fields[["kind"]] else command
  if (kind == "estimate") {
    # bridgesampling takes any object of its class that has this field.
    fields$logml <- fields$log_marginal_likelihood
  }
  structure(
    c(fields, lapply(reply$tables, decode_table)),
    class = c(paste0("is2_", kind), "is2", if (kind == "estimate") "bridge"),
    text = reply$text,
    handle = reply$handle
  )
}

call_is2 <- function(command, items) {
  is_progress <- vapply(items, function(item) identical(item$name, "progress"), NA)
  shown <- if (any(is_progress)) {
    items[is_progress][[1]]$value
  } else {
    getOption("issquared.progress", TRUE)
  }
  request <- list(
    protocol = 1, command = command, items = items[!is_progress], firstRow = 1,
    progress = if (!isTRUE(shown)) "none" else if (interactive()) "live" else "lines"
  )
  folder <- tempfile("is2-")
  dir.create(folder)
  on.exit(unlink(folder, recursive = TRUE))
  json <- jsonlite::toJSON(request, auto_unbox = TRUE, digits = I(17), null = "null", na = "null")
  writeLines(enc2utf8(json), file.path(folder, "request.json"), useBytes = TRUE)

  words <- program()
  ended <- run_program(c(words, "call", folder))
  file <- file.path(folder, "reply.json")
  if (!file.exists(file)) {
    fail(
      "internal", words[length(words)], " ended with code ", ended$status, " and no answer. ",
      "It needs Node.js 20 or later, and must be as new as this package.\n", ended$output
    )
  }
  reply <- jsonlite::read_json(
    file,
    simplifyVector = TRUE, simplifyDataFrame = FALSE, simplifyMatrix = FALSE
  )
  if (!is.null(reply$error)) fail(reply$error, reply$message)
  for (text in reply$warnings) warning(warningCondition(text, class = "is2_warning"))
  decode(reply, command)
}
