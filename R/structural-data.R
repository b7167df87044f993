# From what users pass to a structural model's series. Its `extra` has the
# `regressors`: the design without an intercept, and then any offset.

#' @export
read_series.structural_model <- function(model, y, form) {
  names <- if (length(dim(y)) == 2) colnames(y)
  response <- model$formula[[1]][[2]]
  has_response <- any(all.vars(response) %in% names)
  if (inherits(y, c("latentts_series", "data_source")) ||
    n_regressors(model) == 0 && !has_response) {
    return(prepare_series(y, form["id"]))
  }
  if (is.null(names)) {
    abort(
      "This model has regressors, so `y` must be a data frame or a `ts` ",
      "matrix with the formula's variables, not ", describe(y), "."
    )
  }
  read_regression(regression_terms(model), as_table(y), TRUE)
}

#' @param model A `structural_model`.
#' @noRd
regression_terms <- function(model) {
  model$regression %||% stats::terms(`[[<-`(model$formula[[1]], 3, 1))
}

#' Data as a data frame, with the attribute `index` if they had one
#' @param data A data frame, or a matrix or series with named columns.
#' @noRd
as_table <- function(data) {
  if (is.data.frame(data) || is.null(data)) {
    return(data)
  }
  if (is_sequence_list(data) && usable_names(names(data))) {
    whole <- vapply(data, is.matrix, NA)
    data[whole] <- lapply(data[whole], I)
    data <- attempt(data.frame(data, check.names = FALSE))
  } else if (length(dim(data)) == 2 && !is.null(colnames(data))) {
    index <- own_index(data, "`data`")
    values <- if (inherits(data, "zoo")) zoo::coredata(data) else unclass(data)
    data <- structure(as.data.frame(values), index = index)
  }
  check_frame(data)
  data
}

#' @param terms The model's `regression`.
#' @param data Data frame from `as_table()`.
#' @param observed Flag: FALSE reads regressors alone, for times to come.
#' @noRd
read_regression <- function(terms, data, observed) {
  check_variables(terms, data, observed)
  table <- arranged_table(terms, data, observed)
  frame <- formula_frame(
    if (observed) terms else stats::delete.response(terms), table$rows
  )
  warn_of_shifted(frame)
  response <- if (observed) frame[[1]] else rep(NA_real_, nrow(frame))
  series <- response_series(response, terms, table)
  values <- series$values
  index <- attr(data, "index") %||% own_index(response, "The response")
  if (identical(series$index, list(NULL)) && !is.null(index) &&
    suits_index(index, nrow(values))) {
    series$index <- list(index)
  }
  if (length(covariate_names(frame)) > 0) {
    design <- read_design(terms, frame, !observed | !is.na(values))
    x <- design$x[, attr(terms, "columns"), drop = FALSE]
    if (!is.null(attr(terms, "offset"))) x <- cbind(x, design$offset)
    check_inputs(x, TRUE, series, "data")
    series$extra$regressors <- unname(x)
    series <- mark_unknown(series, design$gaps, FALSE)
  }
  scan_series(series)
}

#' A series of the response alone. If the `terms` have `trials`, it is binomial,
#' and each row's own go in `design1`, as an emission's do
#' @param response The model frame's.
#' @inheritParams read_regression
#' @param table List from `arranged_table()`.
#' @noRd
response_series <- function(response, terms, table) {
  size <- attr(terms, "trials")
  read <- if (is.null(size)) {
    list(values = read_numbers(response, "The response"))
  } else {
    read_successes(response, list(size = size), terms, table$rows)
  }
  # A row of no trials is no observation, unless it claims a success.
  read$values[which(read$trials == 0 & read$values == 0)] <- NA
  name <- if (is.null(size)) terms[[2]] else successes_name(terms[[2]])
  series <- laid_out(one_response(read$values, name), table$layout)
  if (!is.null(size)) {
    series$extra$design1 <- cbind(numeric(nrow(read$values)), read$trials)
  }
  series
}

#' @param response A formula's left side.
#' @noRd
successes_name <- function(response) {
  paired <- is.call(response) && identical(response[[1]], quote(cbind))
  if (paired) response[[2]] else response
}

#' Refuse data that lack one of the fit's columns, which R would look for in the
#' workspace
#' @inheritParams read_regression
#' @noRd
check_variables <- function(terms, data, observed) {
  used <- all.vars(if (observed) terms else terms[[3]])
  lacking <- setdiff(intersect(attr(terms, "in_data"), used), names(data))
  if (length(lacking) > 0) {
    abort(
      if (observed) "`y`" else "`newdata`", " has no column `", lacking[1],
      "`, which the formula needs."
    )
  }
}

#' @param frame A model frame.
#' @noRd
warn_of_shifted <- function(frame) {
  starts <- unlist(lapply(frame, function(x) stats::tsp(x)[1]))
  odd <- which(abs(starts - starts[1]) > 1e-6)[1]
  if (!is.na(odd)) {
    warn(
      "`", names(starts)[odd], "` and `", names(starts)[1], "` begin at ",
      "different times, but their rows are paired by position. Align them ",
      "with `ts.intersect()`, and give that as `data`.",
      class = "time"
    )
  }
}

#' @param values Numeric matrix.
#' @param response The formula's left side.
#' @noRd
one_response <- function(values, response) {
  if (ncol(values) != 1) {
    abort(
      "The response has ", ncol(values), " columns, but a structural model is ",
      "for one series. Stack them as a panel with `id`, or use `fit_lgssm()`."
    )
  }
  `colnames<-`(values, deparse1(response))
}

#' @export
check_series.structural_model <- function(model, series) {
  one_response(series$values, "")
  if (sum(ncol(series$extra[["regressors"]])) != n_regressors(model)) {
    abort("The data lack the model's regressors. Give them in a data frame.")
  }
  series
}

#' @export
with_inputs.structural_model <- function(model, series, inputs,
                                         midway = FALSE) {
  abort("A structural model takes its regressors in the data, not as `inputs`.")
}

#' @export
future_series.structural_model <- function(model, newdata, id) {
  if (is.null(newdata)) {
    return(if (n_regressors(model) > 0) refuse_newdata_rows())
  }
  read_regression(regression_terms(model), as_table(newdata), FALSE)
}

#' The number of times in the data's natural cycle
#' @param series A `latentts_series`.
#' @noRd
natural_period <- function(series) {
  index <- series$index[[which.max(sequence_lengths(series))]]
  time <- index$time
  period <- if (inherits(time, time_classes) && length(time) > 2) {
    calendar_period(time)
  } else {
    index$tsp[3]
  }
  if (!isTRUE(period >= 2)) {
    abort("The data have no frequency above 1, so give the `period`.")
  }
  period
}

#' A year of longer steps, a week of days, or a day of shorter steps
#' @param time Vector of one of `time_classes`.
#' @noRd
calendar_period <- function(time) {
  unit <- if (inherits(time, "POSIXct")) 86400 else 1
  if (inherits(time, c("yearmon", "yearqtr"))) unit <- 1 / 365.25
  steps <- diff(as.double(time)) / unit
  days <- stats::median(steps)
  if (abs(days - 1) < 0.05) {
    return(length(unique(as.POSIXlt(time)$wday)))
  }
  if (days < 1) {
    return(length(unique(format(time, "%H:%M:%S"))))
  }
  if (days == 7) 365.25 / 7 else if (days >= 28) round(365.25 / days)
}
