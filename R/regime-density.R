#' Predictive, filtering and smoothing densities
#'
#' In a model whose regimes switch these are mixtures of normals, often with
#' several modes, which a mean and a variance would hide.
#'
#' Without an MA part, the state is certain once the recent components are
#' known, so its distribution is a set of atoms. Those are listed among the
#' `components` with an `sd` of 0, and plotted as spikes; `density` is that of
#' the rest. In a smoothing density each history of components is one normal
#' with the right mean and variance.
#'
#' @param x A [mar_model()], [marma_model()] or [switching_model()] of one
#'   series, or a fit of one; for `plot()`, a result of `mixture_density()`.
#' @inheritParams filter_states
#' @param row Whole number: the time, as a row of the stacked data. By default
#'   the last, or for a prediction the one after that.
#' @param type String: given the data before that time (`"predictive"`), up to
#'   it (`"filtering"`), or at all times (`"smoothing"`).
#' @param state Whole number: the entry of the state. `NULL` means the
#'   observation for a prediction, and otherwise the first entry.
#' @param at Numeric vector at which to evaluate the density; by default a grid.
#' @param ... `method`, `depth` and `particles`: see [latentts-regimes]. For
#'   `plot()`, arguments of [plot.default()].
#' @return A data frame of class `latentts_density`, with the columns `at` and
#'   `density`. Its attribute `components` is a data frame of each normal's
#'   `weight`, `mean` and `sd`.
#' @family questions
#' @inherit marma_model references
#' @examples
#' fit <- fit_mar(log10(lynx), components = 2, order = 2)
#' plot(mixture_density(fit, row = 87))
#' mixture_density(fit, at = c(3, 3.4))
#' @export
mixture_density <- function(x, y = NULL, row = NULL,
                            type = c("predictive", "filtering", "smoothing"),
                            state = NULL, at = NULL, ...) {
  types <- c("predictive", "filtering", "smoothing")
  type <- check_choice(type, types, "type")
  subject <- subject_of(x, y)
  check_regime_model(subject$model, "mixture_density")
  if (ncol(subject$series$values) > 1) {
    abort(
      "`mixture_density()` doesn't support several series. For each one's ",
      "forecast, use `predict(type = \"density\")`."
    )
  }
  check_dots(list(...), c("method", "depth", "particles"))
  last <- nrow(subject$series$values) + (type == "predictive")
  row <- check_count(row %||% last, "row", highest = last)
  state <- state %||% if (type != "predictive") 1
  if (!is.null(state)) check_count(state, "state", 1, state_size(subject$model))
  given <- match(type, types) - 1
  normals <- density_components(subject, row, given, state, ...)
  at <- if (is.null(at)) density_grid(normals) else c(check_finite(at, "at"))
  smooth <- normals[normals$sd > 0, ]
  density <- vapply(at, function(x) {
    sum(smooth$weight * stats::dnorm(x, smooth$mean, smooth$sd))
  }, 0)
  structure(
    data.frame(at = at, density = density),
    class = c("latentts_density", "data.frame"), components = normals,
    title = paste(capitalise(type), "density at row", row),
    variable = if (is.null(state)) {
      series_label(subject$series)
    } else {
      paste("State", state)
    }
  )
}

#' @param subject List from `subject_of()`.
#' @param row,given Integers: the row, and 0, 1 or 2 for the type.
#' @param state Integer, or NULL for the observation.
#' @param ... The filter's arguments.
#' @noRd
density_components <- function(subject, row, given, state, ...) {
  series <- subject$series
  if (given < 2) series <- series_head(series, row)
  if (row > nrow(series$values)) {
    if (length(series$extra) > 0) {
      abort(
        "The next value depends on covariates that `y` lacks. Choose a `row`, ",
        "or use `predict(type = \"density\")` with `newdata`."
      )
    }
    ends <- series$ends + (series$ends == row - 1)
    series <- validate_series(new_series(rbind(series$values, NA), ends))
  }
  query <- regime_query(subject$model, series, ...)
  if (given == 2) check_smoothed_particles(query)
  answer <- cpp_regime_components(query, given, row, state %||% 0)
  normals <- matrix(possible(answer, series)$components, 3)
  if (any(normals[3, ] == Inf)) {
    abort(
      "Row ", row, " has no density, as the state is still diffuse there. ",
      "Choose a later `row`."
    )
  }
  if (ncol(normals) == 0) {
    abort(
      "Row ", row, " has no density: it is among the first values, on which a ",
      "MAR conditions. Choose a later `row`."
    )
  }
  weight <- exp(normals[1, ] - max(normals[1, ]))
  sd <- sqrt(pmax(normals[3, ], 0))
  sd[sd < 1e-9 * min(subject$model[["sd"]] %||% max(sd))] <- 0
  # Histories that differ only in what no longer matters are one component.
  key <- paste(signif(normals[2, ], 13), signif(sd, 10))
  first <- !duplicated(key)
  weight <- rowsum(weight, key, reorder = FALSE)[, 1] / sum(weight)
  normals <- data.frame(
    weight = unname(weight), mean = normals[2, first], sd = sd[first]
  )
  normals <- normals[order(-normals$weight)[seq_len(sum(weight > 0))], ]
  `rownames<-`(normals, NULL)
}

#' Points that span a mixture and resolve its narrow components
#' @param normals Data frame of `weight`, `mean` and `sd`, heaviest first.
#' @noRd
density_grid <- function(normals) {
  heavy <- normals$weight >= min(1e-4, normals$weight[1])
  main <- utils::head(normals[heavy, ], 100)
  near <- main$mean + outer(main$sd, seq(-4, 4, 0.2))
  margin <- 0.05 * diff(range(near))
  even <- seq(min(near) - margin, max(near) + margin, length.out = 400)
  sort(unique(c(near, even)))
}
