#' The built-in families, by name
#'
#' A family is a list that says all that R needs to know about it:
#' * `name`, `label`: for code, and for readers.
#' * `discrete`: whether observations are counts.
#' * `parameters`: their names, in the order of the C++ emission, and `ranges`:
#'   for each, "real", "positive", "probability", "simplex" or "covariance".
#' * `validate(fields)`: the checked list of parameters.
#' * `check_data(series)`: the series, refused or repaired.
#' * `least_distinct`: the distinct values needed to fit one state.
#' * `moments(emission)`: each state's `mean` and `sd`.
#' * `log_density(emission, k, y)`, `log_cdf(emission, k, y, lower)`,
#'   `quantile(emission, k, p)` and `draw(emission, states)`.
#' * For a regression: `links`, the default first, and `guess(y, mu)`, a start
#'   for the parameters after the location.
#'
#' The normal and Poisson families have kernels of their own, and so also:
#' * `settings(series, start)` and `stream_settings(start)`: constants for the
#'   M-step, where `start` is an emission, or NULL in a search.
#' * `from_moments(mean, sd)`: flat starts, from matrices of states by starts.
#' * `statistics(emission, sums)` and `score(emission, sums)`: named sums and
#'   the gradient, from the E-step's, which have a row for each state.
#' @noRd
families <- function() {
  kinds$families %||% (kinds$families <- list(
    normal = normal_family(), poisson = poisson_family(),
    negbin = negbin_family(), zip = zip_family(), binomial = binomial_family(),
    gamma = gamma_family(), t = t_family(), categorical = categorical_family(),
    mvnormal = mvnormal_family()
  ))
}

#' The family of an emission of one response; in a regression, `coefficients`
#' take the location's place among its parameters
#' @param emission A `latentts_emission`, or a list like one.
#' @noRd
family_of <- function(emission) {
  if (emission$family == "custom") {
    return(custom_table(emission$definition))
  }
  family <- families()[[emission$family]]
  if (is_regression(emission)) {
    family$parameters[1] <- "coefficients"
    family$ranges[1] <- "real"
  }
  family
}

is_regression <- function(emission) !is.null(emission[["coefficients"]])

#' The name of the family that a user asked for, with any `link` or
#' `definition` as an attribute
#' @param family String, family object such as `poisson()`, its function, or a
#'   `custom_family()`.
#' @noRd
check_family <- function(family) {
  if (inherits(family, "latentts_family")) {
    return(structure("custom", definition = family))
  }
  if (is.function(family)) {
    family <- tryCatch(family(), error = function(error) family)
  }
  link <- NULL
  if (inherits(family, "family")) {
    link <- family$link
    family <- family$family
  }
  aliases <- c(
    gaussian = "normal", multinomial = "categorical", student = "t",
    nbinom = "negbin"
  )
  if (is.character(family) && length(family) == 1) {
    family <- tolower(family)
    if (family %in% names(aliases)) family <- aliases[[family]]
  }
  structure(check_choice(family, names(families()), "family"), link = link)
}

#' Check that a series suits a family of one number
#' @param family A family.
#' @param series A `latentts_series`.
#' @noRd
check_family_data <- function(family, series) {
  check_width(series, 1, family$label)
  family$check_data(series)
}

#' @inheritParams check_family_data
#' @param width Integer: the columns modelled.
#' @param label String: by which family.
#' @noRd
check_width <- function(series, width, label) {
  if (ncol(series$values) != width) {
    abort(
      "`y` has ", count_of(ncol(series$values), "column"), ", but the ", label,
      " family models ", width, ". Select the columns, or pass a list for ",
      "several sequences."
    )
  }
}
