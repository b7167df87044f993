#' The families, by name
#'
#' A family is a list that says all that R needs to know about it:
#' * `name`, `label`: for code, and for readers.
#' * `discrete`: whether observations are counts.
#' * `parameters`: their names, in the order of the C++ emission.
#' * `ranges`: for each, "real", "positive" or "probability".
#' * `validate(parameters)`: the checked list of parameters.
#' * `check_data(series)`: the series, refused or repaired.
#' * `settings(series, start)` and `stream_settings(start)`: constants that the
#'   C++ M-step needs, where `start` is an emission, or NULL in a search.
#' * `least_distinct`: the distinct values needed to fit one state.
#' * `moments(emission)`: each state's `mean` and `sd`.
#' * `from_moments(mean, sd)`: flat starting parameters, a column for each
#'   start, from matrices with a row for each state.
#' * `log_density(emission, k, y)`, `log_cdf(emission, k, y, lower)`,
#'   `quantile(emission, k, p)` and `draw(emission, states)`.
#' * `statistics(emission, sums)`: named sums from the C++ E-step's, which come
#'   with a row for each state; and `score(emission, sums)`, the gradient.
#' @noRd
families <- function() {
  list(normal = normal_family(), poisson = poisson_family())
}

#' @param emission A `latentts_emission`.
#' @noRd
family_of <- function(emission) families()[[emission$family]]

#' The name of the family that a user asked for
#' @param family String, family object such as `poisson()`, or its function.
#' @noRd
check_family <- function(family) {
  if (is.function(family)) {
    family <- tryCatch(family(), error = function(error) family)
  }
  if (inherits(family, "family")) family <- family$family
  if (is.character(family)) {
    family <- sub("^gaussian$", "normal", tolower(family))
  }
  check_choice(family, names(families()), "family")
}

#' @param family String: a family's name.
#' @param parameters Named list, not yet checked.
#' @noRd
new_emission <- function(family, parameters) {
  parameters <- families()[[family]]$validate(parameters)
  check_count(length(parameters[[1]]), "states", highest = limits$states)
  structure(
    c(parameters, family = family),
    class = c(paste0("emit_", family), "latentts_emission")
  )
}

#' @param emission Any R value.
#' @noRd
validate_emission <- function(emission) {
  if (!is.list(emission) || !inherits(emission, "latentts_emission") ||
    !isTRUE(emission$family %in% names(families()))) {
    abort(
      "`emission` must come from `emit_poisson()` or `emit_normal()`, not be ",
      describe(emission), "."
    )
  }
  new_emission(as.character(emission$family), unclass(emission))
}

emission_parameters <- function(emission) {
  unclass(emission)[family_of(emission)$parameters]
}

n_states <- function(emission) length(emission_parameters(emission)[[1]])

#' Check that a series suits a family
#' @param family A family.
#' @param series A `latentts_series`.
#' @noRd
check_family_data <- function(family, series) {
  if (ncol(series$values) != 1) {
    abort(
      "`y` has ", ncol(series$values), " columns, but the ", family$label,
      " family models one. Select a column, or pass a list for several ",
      "sequences."
    )
  }
  family$check_data(series)
}

#' @export
print.latentts_emission <- function(x, digits = 4, ...) {
  x <- validate_emission(x)
  cat(capitalise(family_of(x)$label), "emissions\n")
  print(state_table(emission_parameters(x), "state"), digits = digits)
  invisible(x)
}
