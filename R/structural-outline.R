# A structural model's components, put together.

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
  regression <- .subset2(model, "regression")
  remembered(
    put_together, .subset2(model, "components"), attr(regression, "columns"),
    !identical(attr(regression, "intercept"), 0L)
  )
}

#' @param settings List: a model's `components`.
#' @param columns Character vector or NULL: the regressors.
#' @param has_intercept Flag: whether the formula allows one.
#' @noRd
put_together <- function(settings, columns, has_intercept) {
  components <- placed_components(settings)
  gather <- function(name) do.call(c, lapply(components, `[[`, name))
  drifting <- unlist(lapply(settings, `[[`, "columns"))
  plain <- columns[!columns %in% drifting]
  has_level <- any(gather("has_level"))
  intercept <- !has_level && has_intercept
  coefficients <- c(if (intercept) "(Intercept)", plain)
  parameters <- c(
    gather("parameters"),
    lapply(self_named(coefficients), component_parameter, "coefficient")
  )
  list(
    components = components, states = gather("states"),
    diffuse = gather("diffuse"), has_level = has_level, plain = plain,
    coefficients = coefficients, parameters = parameters,
    roles = vapply(parameters, `[[`, "", "role")
  )
}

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
      season = paste0(
        "season", if (length(same) > 1) format(settings[[i]]$period)
      ),
      cycle = paste0("cycle", if (length(same) > 1) match(i, same)),
      kinds[i]
    )
  }
  names
}
