# The names of a state-space model's states, noises and series.

# What the rows and the columns of each matrix run over.
lgssm_axes <- list(
  transition = c("states", "states"), observation = c("series", "states"),
  noise_loading = c("states", "noises"), state_cov = c("noises", "noises"),
  obs_cov = c("series", "series"), initial_cov = c("states", "states")
)

#' A model whose matrices all have the names that any of the user's had
#' @param model An `lgssm_model`, with no dimnames.
#' @param given Named list of the user's matrices.
#' @noRd
with_dimnames <- function(model, given) {
  named <- lapply(given, dimnames)
  named <- named[lengths(named) > 0]
  if (length(named) == 0) {
    return(model)
  }
  axes <- lgssm_axes[names(lgssm_axes) %in% names(Filter(is.array, model))]
  if (is.null(model[["noise_loading"]])) axes$state_cov[] <- "states"
  found <- list()
  for (field in rev(intersect(names(axes), names(named)))) {
    own <- named[[field]][1:2]
    sound <- vapply(own, usable_names, NA) &
      lengths(own) == dim(model[[field]])[1:2]
    found[rev(axes[[field]][sound])] <- rev(own[sound])
  }
  for (field in names(axes)) {
    own <- unname(found[axes[[field]]])
    if (any(lengths(own) > 0)) dimnames(model[[field]]) <- own
  }
  model
}

#' The names that a model itself gives its states, or NULL
#' @param model An `lgssm_model`.
#' @noRd
state_names <- function(model) UseMethod("state_names")

#' @export
state_names.lgssm_model <- function(model) rownames(model$transition)

#' The number of states, whether or not the model keeps its matrices
#' @inheritParams state_names
#' @noRd
count_states <- function(model) {
  nrow(.subset2(model, "transition")) %||% length(state_names(model))
}

#' Words for each state, whether or not the model names them
#' @inheritParams state_names
#' @noRd
state_terms <- function(model) {
  state_names(model) %||% trend_states(model) %||%
    paste("state", seq_len(nrow(model$transition)))
}

#' Words for each of the noises that move the state
#' @inheritParams state_names
#' @noRd
noise_terms <- function(model) {
  loading <- model[["noise_loading"]]
  if (is.null(loading)) {
    return(state_terms(model))
  }
  colnames(loading) %||% paste("shock", seq_len(ncol(loading)))
}

#' An answer with the model's names on its states
#' @param answer List that may have a `mean`, `cov` and `lag_cov`.
#' @inheritParams state_names
#' @noRd
with_state_names <- function(answer, model) {
  names <- state_names(model)
  if (!is.null(names)) {
    colnames(answer$mean) <- names
    for (part in intersect(c("cov", "lag_cov"), names(answer))) {
      if (is.null(dimnames(answer[[part]]))) {
        dimnames(answer[[part]]) <- list(names, names, NULL)
      }
    }
  }
  answer
}

#' A series with the model's names on its columns, if it had none
#' @inheritParams state_names
#' @param series A `latentts_series` with a column for each of its series.
#' @noRd
with_series_names <- function(model, series) {
  names <- rownames(model$observation)
  given <- colnames(series$values)
  if (is.null(names) || identical(names, given)) {
    return(series)
  }
  if (is.null(given)) {
    colnames(series$values) <- names
  } else if (setequal(names, given)) {
    warn(
      "The columns of `y` have the names of the model's series in another ",
      "order. They are taken by position: reorder them if that is not meant.",
      class = "data"
    )
  }
  series
}

#' The states' names, if the model has the form of `local_level()` or
#' `local_trend()`
#' @inheritParams state_names
#' @noRd
trend_states <- function(model) {
  fixed <- if (is.list(model[["fixed"]])) model$fixed
  if (!isTRUE(fixed[["transition"]]) || !isTRUE(fixed[["observation"]])) {
    return(NULL)
  }
  n <- nrow(model$transition)
  for (order in seq_len(min(n, 2))) {
    form <- remembered(trend_form, order, n - order)
    if (identical(model$transition, form$transition) &&
      identical(model$observation, form$observation)) {
      return(form$states)
    }
  }
}

#' The `transition`, `observation` and names of the `states` of such a model
#' @param order Integer: 1 for a level, or 2 for a level and slope.
#' @param lags Integer: the seasonal states, one fewer than the period, or 0.
#' @noRd
trend_form <- function(order, lags) {
  trend <- seq_len(order)
  transition <- diag(0, order + lags)
  transition[trend, trend] <- upper.tri(diag(order), diag = TRUE)
  if (lags > 0) {
    transition[-trend, -trend] <- rbind(-1, diag(1, lags - 1, lags))
  }
  seasons <- c("season", paste("season lag", seq_len(lags)))[seq_len(lags)]
  list(
    transition = transition, states = c(c("level", "slope")[trend], seasons),
    observation = cbind(diag(1, 1, order), diag(1, 1, lags))
  )
}
