limits <- list(
  states = 500L, cells = 1e9, magnitude = 1e150, starts = 1e5, iterations = 1e8,
  dimension = 200L, forward_states = 30L, order = 30L,
  elliott_times = 20000L, horizon = 1e5, forecast_paths = 16384,
  information = 2000, regressors = 200L, coefficients = 10000L,
  masked = 2000L, hidden = 800L, products = 1e6, switching = 100L,
  dwell = 1e9, dwell_shape = 1e6
)

#' Checks of single arguments
#'
#' Each returns its argument in plain form, or fails naming it.
#' @param arg String: the argument's name.
#' @param lowest,highest Numbers: the range allowed.
#' @noRd
check_number <- function(x, arg, lowest = -Inf, highest = Inf) {
  if (!is_number(x) || x < lowest || x > highest) {
    range <- if (is.finite(highest)) {
      paste(" from", lowest, "to", highest)
    } else if (is.finite(lowest)) {
      paste(" of at least", lowest)
    }
    abort("`", arg, "` must be one number", range, ", not ", describe(x), ".")
  }
  as.double(x)
}

check_count <- function(x, arg, lowest = 1, highest = .Machine$integer.max) {
  if (!is_number(x) || x != round(x) || x < lowest) {
    abort(
      "`", arg, "` must be one whole number of at least ", lowest, ", not ",
      describe(x), "."
    )
  }
  if (x > highest) {
    abort(
      "`", arg, "` is ", big_number(x), ", past the limit of ",
      big_number(highest), ". Ask for fewer.",
      class = "limit"
    )
  }
  as.integer(x)
}

check_flag <- function(x, arg) {
  if (!is.logical(x) || length(x) != 1 || is.na(x)) {
    abort("`", arg, "` must be TRUE or FALSE, not ", describe(x), ".")
  }
  x[[1]]
}

is_number <- function(x) {
  is.numeric(x) && length(x) == 1 && is.finite(x)
}

#' One of `choices`; the first if `x` is a default that lists them, even
#' one from before more were added
#' @param choices Character vector.
#' @param arg String: the argument's name.
#' @noRd
check_choice <- function(x, choices, arg) {
  if (length(x) > 0 && identical(x, choices[seq_along(x)])) {
    return(choices[1])
  }
  found <- if (is.character(x) && length(x) == 1) pmatch(x, choices) else NA
  if (is.na(found)) {
    abort(
      "`", arg, "` must be ", enumerate(choices, "\"", "or"), ", not ",
      describe(x), "."
    )
  }
  choices[found]
}

#' Refuse a call to the calling function that lacks a required argument
#' @param args Character vector of their names.
#' @noRd
check_required <- function(args) {
  frame <- parent.frame()
  for (arg in args) {
    if (eval(call("missing", arg), frame, NULL)) {
      abort("The argument `", arg, "` is missing, and has no default.")
    }
  }
}

#' Refuse arguments that would be ignored
#' @param dots List of the arguments caught by `...`.
#' @param allowed Character vector of the names that are understood.
#' @noRd
check_dots <- function(dots, allowed = character()) {
  if (length(dots) == 0) {
    return(invisible())
  }
  given <- names(dots) %||% rep("", length(dots))
  unknown <- given[!given %in% allowed]
  if (length(unknown) == 0) {
    return(invisible())
  }
  if (unknown[1] == "") {
    abort("An unnamed argument is not used. Name it, such as `y = `.")
  }
  abort(
    "The argument `", unknown[1], "` is not used here. ",
    switch(unknown[1],
      newdata = "Pass new data as `y`.",
      h = "Give the steps as `n.ahead`.",
      "Is it misspelt?"
    )
  )
}

#' Refuse a result too large to hold
#' @param rows,columns Numbers: its size.
#' @param what String: what the columns are.
#' @noRd
check_cells <- function(rows, columns, what) {
  if (as.double(rows) * columns > limits$cells) {
    abort(
      big_number(rows), " times by ", big_number(columns), " ", what,
      " is past the limit of ", big_number(limits$cells),
      " cells. Work on less at once.",
      class = "limit"
    )
  }
}

#' Finite numbers, stripped of all attributes but their dimensions
#' @param arg String: the argument's name.
#' @param lowest Number: the least value allowed.
#' @noRd
check_finite <- function(x, arg, lowest = -Inf) {
  if (!is.numeric(x) || length(x) == 0) {
    abort("`", arg, "` must be numeric and not empty, not ", describe(x), ".")
  }
  values <- as.double(x)
  if (length(dim(x)) > 1) dim(values) <- dim(x)
  if (!all(is.finite(values) & values >= lowest)) {
    check_entries(values, is.finite(values), arg, "be finite")
    check_entries(values, values >= lowest, arg, paste("be at least", lowest))
  }
  values
}

#' Finite numbers, one for each state, from that many or from one for all
#' @inheritParams check_finite
#' @param size Integer: the number of states.
#' @param noun String: what a state is called.
#' @noRd
check_each <- function(x, arg, size, noun = "state") {
  x <- c(check_finite(x, arg))
  if (length(x) != 1 && length(x) != size) {
    abort(
      "`", arg, "` has length ", length(x), ", but the model has ",
      count_of(size, noun), ". Give one, or a vector of length ", size, "."
    )
  }
  rep_len(x, size)
}

#' @param x Numeric vector or array.
#' @param ok Logical, shaped like `x`.
#' @param arg,rule Strings: the argument's name, and what it must do.
#' @noRd
check_entries <- function(x, ok, arg, rule) {
  if (!all(ok)) {
    at <- which(!ok)[1]
    abort(
      "`", arg, "` must ", rule, ", but `", entry_names(x, arg, at), "` is ",
      describe(x[[at]]), "."
    )
  }
}

#' Names such as `transition[1,2]`
#' @param x Vector or array.
#' @param name String.
#' @param at Integer vector of positions in `x`.
#' @noRd
entry_names <- function(x, name, at = seq_along(x)) {
  if (length(at) == 0) {
    return(character())
  }
  index <- arrayInd(at, dim(x) %||% length(x))
  columns <- lapply(seq_len(ncol(index)), function(j) index[, j])
  paste0(name, "[", do.call(paste, c(columns, sep = ",")), "]")
}

#' @param package String.
#' @param label String: what needs it.
#' @noRd
need_package <- function(package, label) {
  if (!requireNamespace(package, quietly = TRUE)) {
    abort(label, " needs the ", package, " package. Install it.")
  }
}
