#' An emission as the C++ entry points take it
#' @inheritParams needs_responses
#' @param settings Named list: a plain family's constants, needed only to fit.
#' @param free Named list of logical masks, for a fit.
#' @noRd
emission_spec <- function(
  emission, settings = list(), series = NULL,
  free = NULL
) {
  spec <- list(
    family = emission$family, states = n_states(emission), settings = settings
  )
  if (!needs_responses(emission, series)) {
    return(spec)
  }
  responses <- responses_of(emission)
  masks <- flatten(free %||% emission_movable(emission))
  shapes <- lapply(responses, function(x) flatten(emission_parameters(x)))
  spec$family <- "joint"
  spec$responses <- unname(Map(
    function(response, j, columns, mask) {
      units <- lapply(columns, function(column) {
        if (is.null(free) || is.null(series)) {
          return(list(scale = 1, sd_floor = 0))
        }
        values <- series$values[, column, drop = FALSE]
        normal_settings(validate_series(new_series(values, series$ends)))
      })
      response_spec(response, j, columns[1], units, mask)
    },
    responses, seq_along(responses), response_columns(emission),
    unflatten(masks, shapes)
  ))
  spec
}

#' @param response A `latentts_emission` of one response.
#' @param j,column Integers: its number, and its first column of data.
#' @param units List with `normal_settings()` for each of its columns.
#' @param free Logical vector.
#' @noRd
response_spec <- function(response, j, column, units, free) {
  family <- family_of(response)
  list(
    family = response$family, design = paste0("design", j),
    column = column - 1L, regression = is_regression(response),
    scale = vapply(units, `[[`, 0, "scale"), sd_floor = units[[1]]$sd_floor,
    link = response[["link"]] %||% family$links[1],
    tied = if (!is.null(family$links)) {
      labels <- colnames(parameter_columns(response)) %||%
        character(length(free) / n_states(response))
      as.integer(labels %in% response$tied)
    },
    size = switch(response$family,
      categorical = ncol(response$prob),
      mvnormal = length(response$cov) / ncol(response$mean)^2
    ),
    start = flatten(emission_parameters(response)), free = as.integer(free)
  )
}

#' A series with the densities of a family written in R
#' @inheritParams needs_responses
#' @noRd
with_tables <- function(emission, series) {
  if (emission$family == "custom") {
    series$extra$design1 <- custom_densities(emission, c(series$values))
  }
  series
}
