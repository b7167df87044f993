lgssm_drives <- c(
  "state_intercept", "state_input", "obs_intercept", "obs_input"
)

#' The intercepts and input coefficients that a model has, checked
#' @param fields Named list of the user's arguments.
#' @param n,r Integers: the numbers of states and of series.
#' @noRd
check_drives <- function(fields, n, r) {
  fields <- Filter(Negate(is.null), fields)
  drives <- Map(function(x, arg) {
    rows <- if (startsWith(arg, "state")) n else r
    if (!is.data.frame(x)) x <- check_finite(x, arg)
    columns <- if (endsWith(arg, "intercept")) 1 else max(length(x) %/% rows, 1)
    if (endsWith(arg, "intercept") && length(x) == 1) x <- rep(x, rows)
    if (is.null(dim(x)) && rows == 1) x <- t(x)
    check_count(
      columns, paste0("ncol(", arg, ")"),
      highest = limits$dimension - 1
    )
    x <- check_matrix(x, arg, rows, columns)
    if (varies(x)) abort("`", arg, "` can't vary over time. Make it an input.")
    if (endsWith(arg, "intercept")) c(x) else x
  }, fields, names(fields))
  if (length(unique(unlist(lapply(drives, ncol)))) > 1) {
    abort(
      "`state_input` and `obs_input` must each have a column for every input."
    )
  }
  drives
}

#' @param model An `lgssm_model`.
#' @noRd
n_inputs <- function(model) ncol(model$state_input %||% model$obs_input) %||% 0

#' A series that carries the user's inputs
#' @param series A `latentts_series`.
#' @param inputs NULL, or data with a row for each of its rows.
#' @param model The `latentts_model`, unless known to be a state-space one.
#' @noRd
with_inputs <- function(series, inputs, model = NULL) {
  if (is.null(inputs)) {
    return(series)
  }
  if (!is.null(model) && !inherits(model, "lgssm_model")) {
    abort("`inputs` is for a state-space model. Others take a formula.")
  }
  values <- attempt(prepare_series(inputs)$values)
  if (inherits(values, "error")) {
    abort(gsub("`y", "`inputs", conditionMessage(values)))
  }
  if (nrow(values) != nrow(series$values)) {
    abort(
      "`inputs` has ", count_of(nrow(values), "row"), ", but there are ",
      count_of(nrow(series$values), "time"), "."
    )
  }
  check_entries(values, !is.na(values), "inputs", "have no missing values")
  series$extra$inputs <- values
  series
}

#' A series with each equation's known regressors, as C++ takes them
#' @inheritParams with_inputs
#' @param model An `lgssm_model`.
#' @noRd
with_regressors_of <- function(series, model) {
  inputs <- series$extra$inputs
  if (n_inputs(model) != (ncol(inputs) %||% 0)) {
    abort(
      "The model has ", count_of(n_inputs(model), "input"),
      ", but `inputs` has ",
      count_of(ncol(inputs) %||% 0, "column"), ". Give one for each."
    )
  }
  if (!any(lgssm_drives %in% names(model))) {
    return(series)
  }
  rows <- seq_len(nrow(series$values))
  ones <- function(name) matrix(1, length(rows), !is.null(model[[name]]))
  # Row t of the inputs drives the move into t, so out of the row before.
  later <- series$extra$later %||%
    inputs[pmin(rows + 1, length(rows)), , drop = FALSE]
  series$extra$state <- cbind(
    ones("state_intercept"), if (!is.null(model$state_input)) later
  )
  series$extra$observation <- cbind(
    ones("obs_intercept"), if (!is.null(model$obs_input)) inputs
  )
  series
}

#' A start with coefficients for inputs that it knows nothing of
#' @inheritParams with_regressors_of
#' @noRd
accept_inputs <- function(model, series) {
  inputs <- series$extra$inputs
  if (!is.null(inputs) && n_inputs(model) == 0) {
    model$obs_input <- matrix(0, nrow(model$observation), ncol(inputs))
  }
  if (!is.null(inputs)) {
    check_rank(
      `colnames<-`(inputs, colnames(inputs) %||% seq_len(ncol(inputs)))
    )
  }
  validate_model(model)
}

#' A stream's chunk, less a last row held back until the next input is known
#' @param stream A valid `latentts_stream` whose model has a `state_input`.
#' @param series A `latentts_series` of one sequence, with its inputs.
#' @return The `series` to learn from, or NULL, and the row now `pending`.
#' @noRd
hold_back_row <- function(stream, series) {
  if (length(series$ends) > 1 || stream$new_sequence) {
    abort("A stream with a `state_input` takes one unbroken sequence.")
  }
  values <- rbind(stream$pending$values, series$values)
  inputs <- rbind(stream$pending$inputs, series$extra$inputs)
  last <- nrow(values)
  pending <- list(
    values = values[last, , drop = FALSE], inputs = inputs[last, , drop = FALSE]
  )
  if (last == 1) {
    return(list(pending = pending))
  }
  series <- validate_series(new_series(values[-last, , drop = FALSE], last - 1))
  series$extra <- list(
    inputs = inputs[-last, , drop = FALSE], later = inputs[-1, , drop = FALSE]
  )
  list(series = series, pending = pending)
}
