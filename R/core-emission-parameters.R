# Each of these takes a checked `latentts_emission`.

responses_of <- function(emission) emission[["responses"]] %||% list(emission)

#' One named list from a named list for each response
#' @param f Function of one response.
#' @noRd
over_responses <- function(emission, f) {
  if (emission$family != "joint") {
    return(f(emission))
  }
  do.call(c, unname(Map(function(response, label) {
    x <- f(response)
    stats::setNames(x, paste0(label, ".", names(x)))
  }, emission$responses, names(emission$responses))))
}

emission_parameters <- function(emission) {
  over_responses(emission, function(x) unclass(x)[family_of(x)$parameters])
}

#' The parameters of a family of one number, as states by named columns
#' @inheritParams check_tied
#' @noRd
parameter_columns <- function(emission) {
  do.call(cbind, emission_parameters(emission))
}

emission_roles <- function(emission) {
  over_responses(emission, function(x) {
    stats::setNames(family_of(x)$ranges, family_of(x)$parameters)
  })
}

#' What a fit could estimate, and of that what is no copy of another entry
#' @param distinct Flag.
#' @noRd
emission_movable <- function(emission, distinct = FALSE) {
  over_responses(emission, function(x) {
    free <- lapply(emission_parameters(x), function(p) unname(!is.na(p)))
    if (x$family == "categorical" && !distinct) free$prob <- unname(x$prob > 0)
    if (isTRUE(x[["diagonal"]])) {
      free$cov <- slice.index(x$cov, 1) == slice.index(x$cov, 2)
    }
    if (distinct && length(x$tied) > 0) {
      columns <- parameter_columns(x)
      free <- unflatten(
        row(columns) == 1 | !colnames(columns)[col(columns)] %in% x$tied, free
      )
    }
    free
  })
}

#' @param parameters Named list that holds the emission's.
#' @noRd
with_emission_parameters <- function(emission, parameters) {
  parameters <- parameters[names(emission_parameters(emission))]
  replace_own <- function(x, values) {
    names <- family_of(x)$parameters
    for (i in seq_along(values)) x[[names[i]]][] <- values[[i]]
    x
  }
  if (emission$family != "joint") {
    return(replace_own(emission, parameters))
  }
  counts <- lengths(lapply(emission$responses, emission_parameters))
  emission$responses <- Map(
    replace_own, emission$responses,
    split(parameters, rep(seq_along(counts), counts))
  )
  emission
}

n_states <- function(emission) {
  first <- responses_of(emission)[[1]]
  NROW(first[[family_of(first)$parameters[1]]])
}

emission_label <- function(emission) {
  labels <- vapply(responses_of(emission), function(x) {
    paste0(family_of(x)$label, if (is_regression(x)) " regression")
  }, "")
  enumerate(labels)
}

#' Whether the normal's or Poisson's own kernels serve it
#' @noRd
is_plain <- function(emission) {
  emission$family %in% c("normal", "poisson") && !is_regression(emission) &&
    is.null(emission[["tied"]])
}

#' The parameters as columns of a table with a row for each state
#' @noRd
emission_columns <- function(emission) {
  over_responses(emission, function(x) {
    if (x$family != "mvnormal") {
      return(as.list(as.data.frame(parameter_columns(x), check.names = FALSE)))
    }
    margins <- lapply(seq_len(ncol(x$mean)), mvnormal_margin, emission = x)
    columns <- c(lapply(margins, `[[`, "mean"), lapply(margins, `[[`, "sd"))
    stats::setNames(
      columns,
      paste0(rep(c("mean", "sd"), each = length(margins)), seq_along(margins))
    )
  })
}
