# Checks that the fits of several models share.

#' Refuse an argument that contradicts `start`
#' @param given,actual Scalars: the argument, or NULL, and `start`'s value.
#' @param arg String: the argument's name.
#' @param other String: what has the actual value.
#' @noRd
check_agrees <- function(given, actual, arg, other = "`start`") {
  if (!is.null(given) && !identical(given, actual)) {
    abort(
      "`", arg, "` is ", toString(given), ", but ", other, " has ",
      toString(actual), ". Leave `", arg, "` out."
    )
  }
}

#' Refuse to hold an initial law that follows from the transition matrix
#' @param task List from `new_task()`.
#' @param why String: what makes it follow.
#' @noRd
check_derived_free <- function(task, why) {
  if (any(task$held) && any(task$held & is_derived(task$table))) {
    abort(
      "`fixed` holds \"initial\", but ", why, " that follows from the ",
      "transition matrix. Drop one of the two."
    )
  }
}

#' The number of states or components that a fit is to have
#' @param size The user's argument, or NULL if left out.
#' @param arg String: its name.
#' @param actual Integer: the number in `start`, or NULL if there is none.
#' @noRd
check_size <- function(size, arg, actual) {
  if (inherits(size, c("latentts_model", "latentts_fit"))) {
    abort("`", arg, "` must be a number. Pass a model as `start = `.")
  }
  if (!is.null(size)) size <- check_count(size, arg, highest = limits$states)
  if (!is.null(actual)) check_agrees(size, actual, arg)
  size %||% actual %||% abort("Give the number of `", arg, "`, or a `start`.")
}

#' @param series A `latentts_series`.
#' @noRd
check_observed <- function(series) {
  if (series$observed == 0) {
    abort("`y` has no observed values: all are NA. A fit needs some.")
  }
}

#' @param found,needed Integers: numbers of distinct values.
#' @param size Integer: the number of states.
#' @param noun,label Strings: what a state is called, and its family.
#' @noRd
refuse_few_values <- function(found, needed, size, noun, label = "normal") {
  abort(
    "`y` ", if (found == 1) "is constant: it ", "has ",
    count_of(found, "distinct value"), ", but a fit of ",
    count_of(size, paste(label, noun)), " needs at least ", needed,
    ". Give more varied data", if (found > 1) paste0(", or fewer ", noun, "s"),
    "."
  )
}

#' Warn of a column, among several, that is a time or a row number
#' @param series A `latentts_series`.
#' @noRd
warn_of_counters <- function(series) {
  head <- series_head(series, min(series$ends[1], 1000))$values
  counts <- function(x) {
    isTRUE(x[1] == round(x[1]) && x[2] > x[1] && is_constant(diff(x)))
  }
  at <- if (ncol(head) > 1 && nrow(head) >= 10) which(apply(head, 2, counts))
  if (length(at) > 0) {
    warn(
      "Column ", at[1], " of `y` rises by equal steps, like a time or a row ",
      "number, but is modelled as a series. Drop it, or make it a `Date`.",
      class = "data"
    )
  }
}

#' Refuse a model too large for forward-only or online estimation
#' @param size Integer: its number of states.
#' @param power String: the power of that number which the work costs.
#' @noRd
check_forward_size <- function(size, power) {
  if (size > limits$forward_states) {
    abort(
      "Forward-only estimation costs the ", power, " power of the number of ",
      "states, and ", size, " is past its limit of ", limits$forward_states,
      ". Use the default method.",
      class = "limit"
    )
  }
}
