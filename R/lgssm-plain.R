# A model may describe its matrices by a loading, scales or a stationary start.
# The square-root filter and EM know only the plain matrices that these give.

#' @param model An `lgssm_model`.
#' @noRd
is_stationary_start <- function(model) {
  is.character(.subset2(model, "initial_cov"))
}

#' Whether a model's parameters are just its matrices' entries, each on its own
#' @inheritParams is_stationary_start
#' @noRd
is_plain <- function(model) {
  is.numeric(.subset2(model, "initial_cov")) &&
    !any(c("noise_loading", "scales", "tied") %in% names(model))
}

#' A list of an equivalent plain `model`, and the `series` that suits it
#' @inheritParams is_stationary_start
#' @param series A `latentts_series` that suits the model, or NULL.
#' @noRd
plain_subject <- function(model, series) UseMethod("plain_subject")

#' @export
plain_subject.lgssm_model <- function(model, series) {
  if (is_plain(model)) {
    return(list(model = model, series = series))
  }
  for (name in names(model[["scales"]])) {
    model[[name]] <- model$scales[[name]] * model[[name]]
  }
  model$state_cov <- loaded_cov(model$state_cov, model[["noise_loading"]])
  if (is_stationary_start(model)) {
    model[c("initial_mean", "initial_cov")] <- stationary_state(
      model$transition, model$state_cov, model[["state_intercept"]]
    )
  }
  model[c("noise_loading", "scales", "tied", "fixed")] <- NULL
  list(model = model, series = series)
}

#' @param cov Numeric matrix, or an array of them over time.
#' @param loading Numeric matrix or NULL.
#' @noRd
loaded_cov <- function(cov, loading) {
  if (is.null(loading)) {
    return(cov)
  }
  load <- function(x) {
    product <- loading %*% tcrossprod(x, loading)
    (product + t(product)) / 2
  }
  if (!varies(cov)) {
    return(load(cov))
  }
  array(apply(cov, 3, load), c(nrow(loading), nrow(loading), dim(cov)[3]))
}

#' The `mean` and `cov` of a state that has run for ever
#' @param transition,cov Numeric matrices.
#' @param intercept Numeric vector or NULL.
#' @noRd
stationary_state <- function(transition, cov, intercept = NULL) {
  if (varies(transition) || varies(cov)) {
    abort(
      "A stationary start needs a `transition` and `state_cov` that don't ",
      "vary over time. Give `initial_cov` as a matrix."
    )
  }
  push <- intercept %||% numeric(nrow(transition))
  cpp_stationary_state(transition, cov, push) %||% abort(
    "A stationary start needs every eigenvalue of `transition` inside the ",
    "unit circle, but one has modulus ",
    format(spectral_radius(transition), digits = 4), ". Shrink `transition`, ",
    "or give `initial_cov` as a matrix, with `Inf` for a diffuse state."
  )
}

#' The scales of a model's varying matrices, checked, as a list
#' @param scales The user's argument.
#' @param fields Named list of the checked matrices.
#' @noRd
check_scales <- function(scales, fields) {
  varying <- names(Filter(varies, fields[lgssm_fields[1:4]]))
  if (!usable_names(names(scales)) || !all(names(scales) %in% varying)) {
    abort(
      "`scales` must be named after matrices that vary over time, as in ",
      "`scales = c(obs_cov = 1)`. Here ",
      if (length(varying) == 0) "none does" else
        paste("those are", enumerate(varying, "`")), "."
    )
  }
  Map(function(x, name) {
    lowest <- if (endsWith(name, "cov")) 0 else -Inf
    check_number(x, paste0("scales$", name), lowest)
  }, as.list(scales), names(scales))
}

#' The initial law's fields, checked
#' @param mean,cov The user's arguments.
#' @param n Integer: the number of states.
#' @noRd
check_initial_law <- function(mean, cov, n) {
  mean <- check_initial_mean(mean %||% 0, n)
  if (!is.character(cov)) {
    cov <- check_initial_cov(cov %||% diag(Inf, n), n)
    return(list(initial_mean = mean, initial_cov = cov))
  }
  if (any(mean != 0)) {
    abort(
      "A stationary start has the stationary mean. Leave `initial_mean` out, ",
      "and give a `state_intercept` for a mean other than zero."
    )
  }
  list(initial_cov = check_choice(cov, "stationary", "initial_cov"))
}
