#' The intercepts and input coefficients that a model has, checked
#' @param fields Named list of the user's arguments.
#' @param n,r Integers: the numbers of states and of series.
#' @noRd
check_effects <- function(fields, n, r) {
  fields <- Filter(Negate(is.null), fields)
  effects <- Map(function(x, arg) {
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
  if (length(unique(unlist(lapply(effects, ncol)))) > 1) {
    abort(
      "`state_input` and `obs_input` must each have a column for every input."
    )
  }
  effects
}

#' The names of a model's inputs, checked, or NULL
#' @param names The user's argument.
#' @param effects Named list of the user's intercepts and input coefficients.
#' @param count Integer: the number of inputs.
#' @noRd
check_input_names <- function(names, effects, count) {
  if (is.null(names)) {
    own <- unique(Filter(Negate(is.null), lapply(effects, colnames)))
    sound <- length(own) == 1 && usable_names(own[[1]])
    return(if (sound && length(own[[1]]) == count) own[[1]])
  }
  if (!usable_names(names) || length(names) != count) {
    abort(
      "`input_names` must have a distinct name for each of ",
      count_of(count, "input"), "."
    )
  }
  as.vector(names)
}

#' Whether an edit has replaced the coefficients that a model's names were for
#' @param fields Named list of the model's fields, not yet checked.
#' @noRd
input_names_stale <- function(fields) {
  counts <- c(
    length(fields$state_input) / NROW(fields$transition),
    length(fields$obs_input) / NROW(fields$obs_cov)
  )
  !length(fields$input_names) %in% counts
}

#' @export
with_inputs.lgssm_model <- function(model, series, inputs, midway = FALSE) {
  values <- aligned_values(series, inputs, "inputs", model[["input_names"]])
  gaps <- rowSums(!is.finite(values)) > 0
  shifts <- is.null(model[["state_input"]]) || !is.null(model[["obs_input"]])
  moves <- !is.null(model[["state_input"]]) & (midway | later_rows(series))
  read <- shifts & seen_rows(series) |
    moves & (midway | informed_rows(series))
  check_inputs(values, read, series, "inputs")
  series$extra$inputs <- fill_rows(values, gaps)
  mark_unknown(series, gaps & shifts, gaps & moves)
}

#' @param values Numeric matrix of inputs.
#' @param read Logical vector: the rows that the model needs.
#' @param arg String: the argument's name.
#' @inheritParams with_inputs
#' @noRd
check_inputs <- function(values, read, series, arg) {
  usable <- is.finite(values) & abs(values) <= limits$magnitude
  row <- which(rowSums(!usable) > 0 & read)[1]
  if (!is.na(row)) {
    abort(
      "`", arg, "` must have no missing values where the model needs them, ",
      "and none past ", limits$magnitude, " in size, but has ",
      describe(values[row, !usable[row, ]][[1]]), " at ",
      series_place(series, row), "."
    )
  }
}

#' @export
future_series.lgssm_model <- function(model, newdata, id) {
  count <- n_inputs(model)
  if (count == 0) {
    varying <- !is.null(newdata) && any(vapply(unclass(model), varies, NA))
    return(if (varying) refuse_newdata(future_slices_mend) else NextMethod())
  }
  if (is.null(newdata)) refuse_newdata_rows()
  if (is.vector(newdata, "numeric") && count > 1) newdata <- t(newdata)
  form <- list(columns = model[["input_names"]], id = id)
  series <- read_data(newdata, form, "newdata")
  check_input_count(model, ncol(series$values), "newdata")
  check_inputs(series$values, TRUE, series, "newdata")
  series$extra$inputs <- series$values
  times <- nrow(series$values)
  series$values <- matrix(NA_real_, times, nrow(model$observation))
  scan_series(series)
}

#' @param model An `lgssm_model`.
#' @param count Integer: the columns given.
#' @param arg String: in which argument.
#' @noRd
check_input_count <- function(model, count, arg) {
  if (n_inputs(model) != count) {
    abort(
      "The model has ", count_of(n_inputs(model), "input"), ", but `", arg,
      "` has ", count_of(count, "column"), ". Give one for each."
    )
  }
}

#' A series with each equation's known regressors, as C++ takes them
#' @inheritParams with_inputs
#' @param model An `lgssm_model`.
#' @noRd
with_regressors_of <- function(series, model) {
  inputs <- series$extra$inputs
  if (is.null(inputs) && !any(lgssm_effects %in% names(model))) {
    return(series)
  }
  check_input_count(model, ncol(inputs) %||% 0, "inputs")
  rows <- seq_len(nrow(series$values))
  ones <- function(name) matrix(1, length(rows), !is.null(model[[name]]))
  # Row t of the inputs drives the move into t, so out of the row before.
  later <- series$extra$later %||%
    inputs[pmin(rows + 1, length(rows)), , drop = FALSE]
  series$extra$state <- cbind(
    ones("state_intercept"), if (!is.null(model[["state_input"]])) later
  )
  series$extra$observation <- cbind(
    ones("obs_intercept"), if (!is.null(model[["obs_input"]])) inputs
  )
  series
}

#' A start with coefficients for inputs that it knows nothing of
#' @inheritParams with_regressors_of
#' @noRd
accept_inputs <- function(model, series) {
  inputs <- series$extra$inputs
  if (is.null(inputs)) {
    return(model)
  }
  if (n_inputs(model) == 0) {
    model$obs_input <- matrix(0, nrow(model$observation), ncol(inputs))
  }
  check_rank(`colnames<-`(inputs, colnames(inputs) %||% seq_len(ncol(inputs))))
  validate_model(with_input_names(model, series))
}

#' A model that knows its inputs by the names that they first came with
#' @inheritParams with_regressors_of
#' @noRd
with_input_names <- function(model, series) {
  names <- colnames(series$extra$inputs)
  if (usable_names(names) && is.null(model[["input_names"]])) {
    model$input_names <- names
  }
  model
}
