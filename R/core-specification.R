#' The checked `start` of a fit, or NULL
#' @param start NULL, a model or a fit.
#' @param class String: the class of model needed.
#' @param fixed The fit's `fixed` argument.
#' @noRd
check_start <- function(start, class, fixed) {
  if (!is.null(start)) {
    return(model_of(start, "start", class))
  }
  if (length(fixed) > 0) {
    abort(
      "`fixed` holds parameters at their values in `start`, so give `start` ",
      "too, from `", class, "()`."
    )
  }
  NULL
}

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

#' Refuse a model too large for forward-only or online estimation
#' @param model An `hmm_model` or `lgssm_model`.
#' @noRd
check_forward_size <- function(model) {
  if (nrow(model$transition) > limits$forward_states) {
    power <- if (inherits(model, "hmm_model")) "fourth" else "fifth"
    abort(
      "Forward-only estimation costs the ", power, " power of the number of ",
      "states, and ", nrow(model$transition), " is past its limit of ",
      limits$forward_states, ". Use the default method.",
      class = "limit"
    )
  }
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

#' The checked `method`, `control` and `call` of a fit
#' @param fitter The fitting function, whose default lists the methods.
#' @param method,control,y The user's arguments.
#' @param call The user's call.
#' @param dots List of the method's own arguments.
#' @noRd
fit_settings <- function(fitter, method, control, call, y, dots = list()) {
  if (missing(y)) abort("The argument `y` is missing. Give the data.")
  method <- check_choice(method, eval(formals(fitter)$method), "method")
  check_dots(dots, switch(method,
    online = names(formals(stream_schedule)),
    elliott = "burn_in"
  ))
  additive <- method %in% c("ml", "forward") ||
    method == "em" && !identical(fitter, fit_marma)
  if (inherits(y, "data_source") && !additive) {
    abort(
      "`method = \"", method, "\"` can't use a data source. Use the default ",
      "method, or feed the parts to `em_stream()`."
    )
  }
  list(method = method, control = validate_control(control), call = call)
}

#' A fit's data, or a sample that stands for a data source
#' @param y The user's data.
#' @param model A `latentts_model`: the start, or just a shape.
#' @param search Flag: whether it is just a shape.
#' @param form List from `known_layout()`.
#' @noRd
fit_series <- function(y, model, search, form = list()) {
  series <- if (inherits(y, "data_source")) {
    survey_source(y, model, if (!search) model, form)
  } else {
    read_series(model, y, form)
  }
  kind_of(model)$check_data(model, series)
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
