#' The table of functions for a model's class
#'
#' Every kind gives:
#' * `title(model)`, and `show(model, digits)` to print its parameters.
#' * `validate(model)`: the model rebuilt from its fields, which users may edit.
#' * `parameters(model)`: a named list of arrays, in the order of the flat C++
#'   vector, and `with_parameters(model, parameters)`.
#' * `movable(model)`: logical masks of what a fit could estimate, and
#'   `df(model, free)`.
#' * `check_data(model, series)`: the series, refused or repaired.
#' * `simulate(model, lengths, nsim, series)`, `details(model, series)` for a
#'   summary, and `panels(model)`, the named functions that plot it.
#' * `roles(model)`: for each parameter that isn't just real, "positive",
#'   "probability", "simplex" or "covariance".
#' * `estimation(model, series, free, method)`: see scores.R.
#' * `degeneracy(which)`: the words for a fit that collapsed.
#' * Optionally, `read(model, y, form)`; `label_draws(model, y)`; `nobs(model,
#'   series)`; `anchor(model, series)`, the model to simulate a fit from;
#'   `regressions(model, series, free)`: see centring.R; and `stream`, a list of
#'   `free()`, `advance()`, `expose()` and `origin()` for online EM.
#' * Questions, each a `function(model, series, ...)`: `loglik`,
#'   `filter_states`, `smooth_states`, `decode`, `sample_states`,
#'   `expected_stats`, `fitted`, `residuals` and `forecast`.
#' @param model A `latentts_model`.
#' @noRd
kind_of <- function(model) {
  class <- class(model)[1]
  kinds[[class]] %||% (kinds[[class]] <- switch(class,
    hmm_model = hmm_kind(),
    mixture_model = mixture_kind(),
    lgssm_model = lgssm_kind(),
    mar_model = mar_kind(),
    marma_model = marma_kind(),
    abort("Models of class \"", class, "\" are not known.")
  ))
}

kinds <- new.env(parent = emptyenv())

#' @param class String.
#' @param fields Named list, already checked.
#' @noRd
new_model <- function(class, fields) {
  model <- c(fields, format_version = format_version)
  class(model) <- c(class, "latentts_model")
  model
}

#' @param arg String: the argument's name.
#' @param class String: the class it must have.
#' @noRd
validate_model <- function(model, arg = "x", class = "latentts_model") {
  if (inherits(model, "lgssm_template")) {
    abort("`", arg, "` lacks variances. Give them all, or use `fit_lgssm()`.")
  }
  if (!is.list(model) || !inherits(model, class)) {
    wanted <- if (class == "latentts_model") "hmm_model" else class
    abort(
      "`", arg, "` must be a model, such as `", wanted, "()` or a fit gives, ",
      "not ", describe(model), "."
    )
  }
  check_format(model, arg)
  kind_of(model)$validate(model)
}

#' The checked model of a model, a fit or a stream
#' @param arg String: the argument's name.
#' @param class String: the class the model must have.
#' @noRd
model_of <- function(x, arg = "x", class = "latentts_model") {
  if (missing(x)) abort("The argument `", arg, "` is missing. Give a model.")
  if (inherits(x, c("latentts_fit", "latentts_stream"))) {
    if (inherits(x, "latentts_fit")) check_fit(x, arg) else check_format(x, arg)
    return(migrate_model(validate_model(x[["model"]], arg, class), x))
  }
  validate_model(x, arg, class)
}

#' The observed values that a model's likelihood covers
#' @param model A `latentts_model`.
#' @param series A `latentts_series` that suits it.
#' @noRd
count_observed <- function(model, series) {
  count <- kind_of(model)$nobs
  if (is.null(count)) series$observed else as.double(count(model, series))
}

#' The user's data as a series for a model
#' @param model A `latentts_model`.
#' @param y Data.
#' @param form List from `known_layout()`.
#' @noRd
read_series <- function(model, y, form = list()) {
  read <- kind_of(model)$read
  if (is.null(read)) prepare_series(y, form) else read(model, y, form)
}
