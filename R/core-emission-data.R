# Emissions beside their data. A series' `extra` holds, for response j, the
# matrix `design<j>` of its offset, trials and regressors; and perhaps `known`,
# the states that the user gave, and `chain`, the covariates of the transitions.

#' The series, refused or repaired
#' @param emission A `latentts_emission`.
#' @param series A `latentts_series`.
#' @noRd
check_emission_data <- function(emission, series) {
  responses <- placed_responses(emission)
  width <- max(responses[[length(responses)]]$columns)
  check_width(series, width, emission_label(emission))
  for (x in responses) {
    given <- dim(series$extra[[x$design]])[2] %||% (2 - x$regression)
    if (given != 2 + x$regressors) {
      abort(
        "The emission's `coefficients` don't match the ", max(given - 2, 0),
        " columns of its design. Give the model a `formula` that does."
      )
    }
    own <- series_columns(series, x$columns) |>
      x$family$check_data(x$response, x$design)
    if (length(responses) == 1) {
      series <- own
    } else {
      series$values[, x$columns] <- own$values
      series$extra <- own$extra
    }
  }
  series
}

#' A list with each `response`, its `family`, its `columns` of the data, and the
#' name of its `design`; whether it is a `regression`, and on so many
#' `regressors`
#' @inheritParams check_emission_data
#' @noRd
placed_responses <- function(emission) {
  recall("responses", emission, {
    responses <- unname(responses_of(emission))
    end <- 0L
    for (j in seq_along(responses)) {
      x <- responses[[j]]
      columns <- end + seq_len(family_of(x)$width(x))
      end <- end + length(columns)
      responses[[j]] <- list(
        response = x, family = family_of(x), columns = columns,
        design = paste0("design", j), regression = is_regression(x),
        regressors = count_regressors(x[["coefficients"]])
      )
    }
    responses
  })
}

#' A list of `f(response, columns, design)` for each response, where `design` is
#' the name of its matrix among a series' `extra`
#' @inheritParams check_emission_data
#' @param f Function.
#' @noRd
each_response <- function(emission, f) {
  lapply(placed_responses(emission), function(x) {
    f(x$response, x$columns, x$design)
  })
}

#' An emission's responses as the C++ entry points take them
#' @inheritParams check_emission_data
#' @param task For a fit, its list from `new_task()`, with no series if it
#'   streams; for a question, NULL.
#' @noRd
response_kernels <- function(emission, task = NULL) {
  each_response(emission, function(response, columns, design) {
    family <- family_of(response)
    units <- if (!is.null(task)) response_units(response, task$series, columns)
    size <- sum(lengths(unclass(response)[names(family$parameters)]))
    name <- if (identical(task$method, "online")) family$running(response)
    name <- name %||% family$kernel(response, task$series, design)
    kernel <- new_kernel(
      name, columns, size, units, design, is_regression(response),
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

#' Each column's `scale` and `sd_floor` in turn
#' @param response A `latentts_emission` of one response.
#' @param series A `latentts_series`, or NULL for a stream.
#' @param columns Integer vector: the response's own.
#' @noRd
response_units <- function(response, series, columns) {
  # All the blank models of a family measure the data alike.
  blank <- anyNA(.subset2(response, 1))
  key <- list(series$values, columns, if (blank) response$family else response)
  recall_in_fit("response units", key, flatten(lapply(columns, function(j) {
    own <- if (!is.null(series)) series_columns(series, j)
    family_of(response)$units(
      response, own, j - columns[1] + 1
    )[c("scale", "sd_floor")]
  })))
}
