# Emissions beside their data. A series' `extra` holds, for response j, the
# matrix `design<j>` of its offset, trials and regressors; and perhaps `known`,
# the states that the user gave, and `chain`, the covariates of the transitions.

#' The columns of the data that each response covers
#' @param emission A `latentts_emission`.
#' @noRd
response_columns <- function(emission) {
  end <- 0L
  lapply(unname(responses_of(emission)), function(x) {
    (end + 1L):(end <<- end + family_of(x)$width(x))
  })
}

#' The series, refused or repaired
#' @inheritParams response_columns
#' @param series A `latentts_series`.
#' @noRd
check_emission_data <- function(emission, series) {
  width <- length(unlist(response_columns(emission)))
  check_width(series, width, emission_label(emission))
  each_response(emission, function(response, columns, design) {
    given <- ncol(series$extra[[design]]) %||% (2 - is_regression(response))
    if (given != 2 + (ncol(response[["coefficients"]]) %||% 0)) {
      abort(
        "The emission's `coefficients` don't match the ", max(given - 2, 0),
        " columns of its design. Give the model a `formula` that does."
      )
    }
    own <- series_columns(series, columns)
    own <- family_of(response)$check_data(own, response, design)
    if (length(columns) == width) {
      series <<- own
    } else {
      series$values[, columns] <<- own$values
      series$extra <<- own$extra
    }
  })
  series
}

#' A list of `f(response, columns, design)` for each response, where `design` is
#' the name of its matrix among a series' `extra`
#' @inheritParams response_columns
#' @param f Function.
#' @noRd
each_response <- function(emission, f) {
  columns <- response_columns(emission)
  designs <- paste0("design", seq_along(columns))
  .mapply(f, list(responses_of(emission), columns, designs), NULL)
}

#' An emission's responses as the C++ entry points take them
#' @inheritParams response_columns
#' @param task For a fit, its list from `new_task()`, with no series if it
#'   streams; for a question, NULL.
#' @noRd
response_kernels <- function(emission, task = NULL) {
  each_response(emission, function(response, columns, design) {
    family <- family_of(response)
    units <- lapply(columns, function(j) {
      series <- if (!is.null(task$series)) series_columns(task$series, j)
      (if (!is.null(task)) family$units(response, series)) %||%
        list(scale = 1, sd_floor = 0)
    })
    c(list(
      family = family$name, column = columns[1] - 1L, width = length(columns),
      design = design, regression = is_regression(response),
      link = response[["link"]] %||% family$links[1] %||% "identity",
      size = sum(lengths(unclass(response)[names(family$parameters)])),
      scale = vapply(units, `[[`, 0, "scale"), sd_floor = units[[1]]$sd_floor
    ), family$callbacks(response))
  })
}
