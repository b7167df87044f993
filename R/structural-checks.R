# Checks of a structural model, which users may have edited.

#' @export
rebuild.structural_model <- function(model) {
  roles <- attempt(outline(model)$parameters)
  if (!isTRUE(attempt(is_intact_structure(model, roles)))) {
    refuse_altered_structure()
  }
  model$parameters[] <- Map(
    check_parameter, model$parameters, roles, names(roles)
  )
  check_dynamics(model)
  model$format_version <- format_version
  model
}

#' @param model A `structural_model`, perhaps edited.
#' @param roles Its outline's `parameters`, or the error that they gave.
#' @noRd
is_intact_structure <- function(model, roles) {
  fields <- unclass(model)
  n <- length(outline(model)$states)
  regression <- fields[["regression"]]
  columns <- unlist(lapply(fields$components, `[[`, "columns"))
  law <- fields[c("first_mean", "first_cov")]
  all(
    !inherits(roles, "error"), !anyDuplicated(names(roles)), n > 0,
    is.list(fields[["parameters"]]), is.list(fields[["components"]]),
    identical(names(fields$parameters), names(roles)),
    is.character(fields[["fixed"]]), fields$fixed %in% names(roles),
    length(fields$formula) == 1, inherits(fields$formula[[1]], "formula"),
    length(fields$formula[[1]]) == 3,
    is.null(regression) || inherits(regression, "terms"),
    columns %in% attr(regression, "columns"),
    !names(fields) %in% c(lgssm_fields, lgssm_effects, "noise_loading"),
    lengths(law) == 0 | lengths(law) == n^(1:2), is.finite(unlist(law))
  )
}

#' @param value A parameter's.
#' @param role Its `component_parameter()`.
#' @param arg String: its name.
#' @noRd
check_parameter <- function(value, role, arg) {
  switch(role$role,
    variance = check_number(value, arg, 0),
    share = check_number(value, arg, 0, 1),
    period = check_number(value, arg, 2),
    size = check_number(value, arg, 1e-8),
    check_number(value, arg)
  )
}

#' Refuse values that leave a stationary block with no stationary law
#' @param model A `structural_model`, with NA for values still to be found.
#' @noRd
check_dynamics <- function(model) {
  for (own in outline(model)$components) {
    if (length(own$parameters) == 1) next
    values <- unlist(model$parameters[names(own$parameters)])
    roles <- vapply(own$parameters, `[[`, "", "role")
    shares <- values[roles == "share"]
    if (any((shares == 1) != all(own$diffuse), na.rm = TRUE)) {
      abort(
        "`", names(shares), "` can't change to or from 1, which makes the ",
        "start diffuse. Give it in the formula."
      )
    }
    for (name in intersect(c("ar", "sar", "ma", "sma"), roles)) {
      part <- values[roles == name]
      check_roots(part, endsWith(name, "ar"), any(names(part) %in% model$fixed))
    }
  }
}

#' @param part Named numeric vector: the coefficients of one polynomial.
#' @param is_ar,held Flags: whether it is autoregressive, and partly held.
#' @noRd
check_roots <- function(part, is_ar, held) {
  if (anyNA(part) || held && !is_ar) {
    return(invisible())
  }
  # An MA root may lie on the circle, and a difference for its error just
  # inside.
  least <- if (is_ar) 1 + 1e-12 else 0.99
  if (any(Mod(polyroot(c(1, if (is_ar) -part else part))) <= least)) {
    abort(
      "With ", enumerate(names(part), "`"), " as given, the ", if (is_ar) {
        "autoregression is not stationary. Difference it through `order`."
      } else {
        "moving average is not invertible. Give values nearer zero."
      }
    )
  }
}
