# R's objects as the JSON that `is2 call` reads.

formula_text <- function(side) paste(deparse(side, 500L, backtick = TRUE), collapse = " ")

encode_formula <- function(formula) {
  text <- paste("~", formula_text(formula[[length(formula)]]))
  if (length(formula) == 2) {
    return(text)
  }
  if (!is.name(formula[[2]])) {
    fail("input", "The left of ", formula_text(formula), " must be the name of one parameter.")
  }
  list(is2 = "formula", parameter = as.character(formula[[2]]), text = text)
}

encode_column <- function(values, name) {
  # scale() gives a matrix with one column.
  if (NCOL(values) != 1 || (is.list(values) && !inherits(values, "POSIXlt"))) {
    fail("input", "The column ", name, " has more than one value a row. Split it or drop it.")
  }
  cells <- if (is.numeric(values)) {
    # As text, since JSON has no infinity. Seventeen digits keep every bit.
    numbers <- as.double(values)
    short <- sprintf("%.15g", numbers)
    exact <- suppressWarnings(as.double(short)) == numbers
    ifelse(exact, short, sprintf("%.17g", numbers))
  } else {
    as.character(values)
  }
  column <- list(
    name = name,
    type = if (is.numeric(values)) "number" else if (is.logical(values)) "logical" else "text",
    values = I(as.character(cells))
  )
  if (is.factor(values)) column$levels <- I(setdiff(levels(values), NA))
  column
}

encode <- function(value) {
  if (inherits(value, "is2_model")) {
    list(is2 = "model", items = value$items)
  } else if (inherits(value, "is2")) {
    list(is2 = "earlier", handle = attr(value, "handle"))
  } else if (is.data.frame(value)) {
    list(is2 = "frame", columns = unname(Map(encode_column, as.list(value), names(value))))
  } else if (inherits(value, "formula")) {
    encode_formula(value)
  } else if (is.list(value) || !is.null(names(value))) {
    lapply(value, encode)
  } else if (anyNA(value) || any(is.infinite(value))) {
    fail("input", "A setting cannot be NA or infinite. Leave it out, or put NA in quotes.")
  } else if (is.character(value)) {
    # "~/trials.csv" is a path, and "~ 1" is a formula.
    ifelse(startsWith(value, "~/"), path.expand(value), value)
  } else {
    value
  }
}

# One item for each argument. An unnamed list stands for its members, under their names.
encode_items <- function(...) {
  values <- list(...)
  expressions <- as.list(substitute(list(...)))[-1]
  labels <- if (is.null(names(values))) rep("", length(values)) else names(values)
  items <- Map(function(value, name, expression) {
    if (!nzchar(name) && identical(class(value), "list")) {
      return(do.call(encode_items, value))
    }
    item <- list(value = encode(value))
    if (nzchar(name)) item$name <- name
    if (is.name(expression)) item$variable <- as.character(expression)
    list(item)
  }, values, labels, expressions)
  Reduce(c, unname(items), list())
}
