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

#' A list of each component as `new_component()` describes it, with its `kind`,
#' and with the number of `states_before` it and of `parameters_before` it
#' @param model A `structural_model`, or a list with its `components`.
#' @noRd
described <- function(model) {
  settings <- .subset2(model, "components")
  # Most calls ask of the model that the last one did.
  if (identical(settings, last_described$settings)) {
    return(last_described$components)
  }
  kinds <- vapply(settings, `[[`, "", "kind")
  components <- Map(function(kind, own, name) {
    c(component_kinds()[[kind]](own, name), kind = kind)
  }, kinds, settings, component_names(settings, kinds), USE.NAMES = FALSE)
  before <- c(states_before = 0, parameters_before = 0)
  for (i in seq_along(components)) {
    components[[i]][names(before)] <- before
    before <- before + lengths(components[[i]][c("states", "parameters")])
  }
  check_count(before[[1]], "the number of states", 0, limits$hidden)
  list2env(list(settings = settings, components = components), last_described)
  components
}

last_described <- new.env()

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

#' One field of every component, joined
#' @inheritParams described
#' @param name String.
#' @noRd
gathered <- function(model, name) {
  do.call(c, lapply(described(model), `[[`, name))
}

#' The names of the design's columns whose coefficients are parameters
#' @inheritParams described
#' @noRd
plain_columns <- function(model) {
  setdiff(
    attr(model$regression, "columns"),
    unlist(lapply(model$components, `[[`, "columns"))
  )
}

#' A named list of each parameter's `component_parameter()`
#' @inheritParams described
#' @noRd
parameter_roles <- function(model) {
  columns <- c(if (has_intercept(model)) "(Intercept)", plain_columns(model))
  c(
    gathered(model, "parameters"),
    lapply(self_named(columns), component_parameter, "coefficient")
  )
}

#' @inheritParams described
#' @noRd
has_intercept <- function(model) {
  !identical(attr(model$regression, "intercept"), 0L) &&
    !any(gathered(model, "has_level"))
}

#' @export
parameter_blocks.structural_model <- function(x) {
  roles <- parameter_roles(x)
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
  roles <- attempt(parameter_roles(model))
  if (!isTRUE(attempt(is_intact_structure(model, roles)))) {
    refuse_altered_structure()
  }
  model$parameters[] <- Map(check_parameter, model$parameters, roles, names(roles))
  check_dynamics(model)
  model$format_version <- format_version
  model
}

#' @param model A `structural_model`, perhaps edited.
#' @param roles List from `parameter_roles()`, or its error.
#' @noRd
is_intact_structure <- function(model, roles) {
  fields <- unclass(model)
  n <- length(gathered(model, "states"))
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
  for (own in described(model)) {
    values <- unlist(model$parameters[names(own$parameters)])
    roles <- vapply(own$parameters, `[[`, "", "role")
    shares <- values[roles == "share"]
    if (any(shares == 1 & !all(own$diffuse), shares < 1 & all(own$diffuse), na.rm = TRUE)) {
      abort(
        "`", names(shares), "` can't change to or from 1, which makes the ",
        "start diffuse. Give it in the formula."
      )
    }
    for (ar in split(values, roles)[intersect(c("ar", "sar"), roles)]) {
      if (!anyNA(ar) && any(Mod(polyroot(c(1, -ar))) <= 1 + 1e-12)) {
        abort(
          "With ", enumerate(names(ar), "`"), " as given, the autoregression ",
          "is not stationary. Difference the series through `order` instead."
        )
      }
    }
  }
}

#' @export
migrate_model.structural_model <- function(model, holder) model
