# A structural model holds its components' settings and its few parameters. Its
# matrices follow from those.

#' @param formula List of the user's formula.
#' @param regression NULL if the data are a series alone; or the trained terms of
#'   the response and regressors, whose attribute `columns` names the design's
#'   columns, without any intercept.
#' @param components List of each one's `kind` and settings.
#' @param parameters Named list of numbers: those of the components, and then
#'   the regression's coefficients.
#' @param fixed Character vector: the parameters that every fit holds.
#' @noRd
structural_model <- function(formula, regression, components, parameters,
                             fixed) {
  model <- new_model("structural_model", list(
    formula = formula, regression = regression, components = components,
    parameters = parameters, fixed = fixed
  ))
  `class<-`(model, c("structural_model", "lgssm_model", "latentts_model"))
}

#' @export
model_traits.structural_model <- function(model) {
  list(kind = "structural", parent = "lgssm", ordered = TRUE)
}

# As any state-space model does, it gives its matrices by name.
#' @export
`$.structural_model` <- function(x, name) {
  own <- .subset2(x, name)
  if (is.null(own) && name %in% lgssm_fields) structural_matrices(x)[[name]] else own
}

#' All that follows from a model's settings, whatever its parameters' values
#' @param model A `structural_model`, or a list with its `components`.
#' @return A list of:
#' * `components`, from `placed_components()`.
#' * `states`, their names, and which of them are `diffuse`.
#' * `has_level`, a flag.
#' * `plain`: the design's columns whose coefficients are parameters; and
#'   `coefficients`, which is those after any intercept.
#' * `parameters`, a named list of `component_parameter()`s, and their `roles`.
#' @noRd
outline <- function(model) {
  key <- .subset(model, c("components", "regression"))
  # A fit or a question asks this many times of one model.
  if (identical(key, last_outline$key)) {
    return(last_outline$value)
  }
  components <- placed_components(key$components)
  gather <- function(name) do.call(c, lapply(components, `[[`, name))
  columns <- attr(key$regression, "columns")
  plain <- columns[!columns %in% unlist(lapply(key$components, `[[`, "columns"))]
  has_level <- any(gather("has_level"))
  intercept <- !has_level && !identical(attr(key$regression, "intercept"), 0L)
  coefficients <- c(if (intercept) "(Intercept)", plain)
  parameters <- c(
    gather("parameters"),
    lapply(self_named(coefficients), component_parameter, "coefficient")
  )
  value <- list(
    components = components, states = gather("states"),
    diffuse = gather("diffuse"), has_level = has_level, plain = plain,
    coefficients = coefficients, parameters = parameters,
    roles = vapply(parameters, `[[`, "", "role")
  )
  list2env(list(key = key, value = value), last_outline)
  value
}

last_outline <- new.env()

#' A list of each component as `new_component()` describes it, with its `kind`,
#' and with the number of `states_before` it and of `parameters_before` it
#' @param settings List of each one's.
#' @noRd
placed_components <- function(settings) {
  kinds <- vapply(settings, `[[`, "", "kind")
  names <- component_names(settings, kinds)
  makers <- component_kinds()
  before <- c(states_before = 0, parameters_before = 0)
  components <- settings
  for (i in seq_along(settings)) {
    own <- makers[[kinds[i]]](settings[[i]], names[i])
    components[[i]] <- c(own, kind = kinds[i], before)
    before <- before + lengths(own[c("states", "parameters")], FALSE)
  }
  check_count(before[[1]], "the number of states", 0, limits$hidden)
  components
}

#' Several seasons go by their periods, and several cycles by their numbers
#' @param settings List of each component's.
#' @param kinds Character vector.
#' @noRd
component_names <- function(settings, kinds) {
  names <- kinds
  for (i in seq_along(kinds)) {
    same <- which(kinds == kinds[i])
    names[i] <- switch(kinds[i],
      varying = settings[[i]][["name"]],
      season = paste0("season", if (length(same) > 1) format(settings[[i]]$period)),
      cycle = paste0("cycle", if (length(same) > 1) match(i, same)),
      kinds[i]
    )
  }
  names
}

#' @export
parameter_blocks.structural_model <- function(x) {
  roles <- outline(x)$parameters
  values <- x$parameters
  Map(function(role, name, free) {
    transform <- switch(role$role,
      variance = "rate",
      share = "probability",
      period = "positive",
      "real"
    )
    scalar_block(values[[name]], transform, c("parameters", name), role$label, free)
  }, roles, names(roles), !names(roles) %in% x$fixed)
}

#' @export
rebuild.structural_model <- function(model) {
  roles <- attempt(outline(model)$parameters)
  if (!isTRUE(attempt(is_intact_structure(model, roles)))) {
    refuse_altered_structure()
  }
  model$parameters[] <- Map(check_parameter, model$parameters, roles, names(roles))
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
    if (any(shares == 1 & !all(own$diffuse), shares < 1 & all(own$diffuse), na.rm = TRUE)) {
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
  # An MA root may lie on the circle, and a difference for its error just inside.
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

#' @export
migrate_model.structural_model <- function(model, holder) model
