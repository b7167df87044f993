# Emissions beside their data. A series' `extra` holds, for response j, the
# matrix `design<j>` of its offset, trials and regressors; and perhaps `known`,
# the states that the user gave, and `chain`, the covariates of the transitions.

#' The series, refused or repaired
#' @param emission A `latentts_emission`.
#' @param series A `latentts_series`.
#' @noRd
check_emission_data <- function(emission, series) {
  width <- 0
  for (x in responses_of(emission)) width <- width + family_of(x)$width(x)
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
#' @inheritParams check_emission_data
#' @param f Function.
#' @noRd
each_response <- function(emission, f) {
  responses <- responses_of(emission)
  results <- vector("list", length(responses))
  end <- 0L
  for (j in seq_along(responses)) {
    x <- responses[[j]]
    columns <- end + seq_len(family_of(x)$width(x))
    end <- end + length(columns)
    results[j] <- list(f(x, columns, paste0("design", j)))
  }
  results
}

#' An emission's responses as the C++ entry points take them
#' @inheritParams check_emission_data
#' @param task For a fit, its list from `new_task()`, with no series if it
#'   streams; for a question, NULL.
#' @noRd
response_kernels <- function(emission, task = NULL) {
  each_response(emission, function(response, columns, design) {
    family <- family_of(response)
    units <- flatten(lapply(columns[!is.null(task)], function(j) {
      series <- if (!is.null(task$series)) series_columns(task$series, j)
      family$units(response, series)[c("scale", "sd_floor")]
    }))
    size <- sum(lengths(unclass(response)[names(family$parameters)]))
    kernel <- new_kernel(
      family$name, columns, size, units, design, is_regression(response),
      response[["link"]] %||% family$links[1]
    )
    c(kernel, family$callbacks(response, !is.null(task)))
  })
}

#' @param name String: the C++ family's.
#' @param columns,size Integers: its columns of data, and count of parameters.
#' @param units NULL, or each column's scale and its floor under an sd, in turn.
#' @param design,link Strings: the name of its design, and any link.
#' @param regression Flag.
#' @noRd
new_kernel <- function(name, columns, size, units, design = "none",
                       regression = FALSE, link = NULL) {
  units <- rep_len(units %||% c(1, 0), 2 * length(columns))
  list(
    family = name, column = columns[1] - 1L, width = length(columns),
    design = design, regression = regression, link = link %||% "identity",
    size = size, scale = units[c(TRUE, FALSE)], sd_floor = units[2]
  )
}
