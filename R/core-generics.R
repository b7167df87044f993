# All that shared code may ask of a model class. Each generic takes a checked
# `latentts_model`; `series` is a `latentts_series` that suits it, and `task` a
# list from `new_task()`. CONTRIBUTING.md says which a new class must supply.

#' A list of the class's `kind`, as in `fit_<kind>()`; the `noun` for its
#' discrete state, if it has one; `ordered`, whether time's order matters; and
#' any `parent` kind that its fits are too
#' @noRd
model_traits <- function(model) UseMethod("model_traits")

#' The model built again from its fields, which users may have edited
#' @noRd
rebuild <- function(model) UseMethod("rebuild")

#' @export
rebuild.default <- function(model) {
  abort("Models of class \"", class(model)[1], "\" are not known.")
}

#' A named list of `new_block()`s, in the order that C++ keeps them. Its
#' attribute `groups` may name sets of them, `fixed` may hold some for good,
#' and `tied` may tie some
#' @param x A model or a chain.
#' @noRd
parameter_blocks <- function(x) UseMethod("parameter_blocks")

model_title <- function(model) UseMethod("model_title")

#' @param digits Integer: significant digits.
#' @noRd
show_parameters <- function(model, digits) UseMethod("show_parameters")

#' A named list of data frames for a summary. `series` may be NULL
#' @noRd
summary_tables <- function(model, series) UseMethod("summary_tables")

#' A named list of functions that each draw a panel for a subject
#' @noRd
model_panels <- function(model) UseMethod("model_panels")

#' The user's data as a series
#' @param y Data, in any form of [latentts-data].
#' @param form List from `known_layout()`.
#' @noRd
read_series <- function(model, y, form) UseMethod("read_series")

#' @export
read_series.default <- function(model, y, form) prepare_series(y, form)

#' The series, refused or repaired
#' @noRd
check_series <- function(model, series) UseMethod("check_series")

#' The number of observations that the likelihood covers, as a double
#' @noRd
count_observed <- function(model, series) UseMethod("count_observed")

#' @export
count_observed.default <- function(model, series) series$observed

#' A list with each column's categories, or NULL where it has none
#' @noRd
column_levels <- function(model) UseMethod("column_levels")

#' @export
column_levels.default <- function(model) list(NULL)

#' For each column of the data, whether it holds angles
#' @noRd
circular_columns <- function(model) UseMethod("circular_columns")

#' @export
circular_columns.default <- function(model) logical()

#' The series, carrying the user's inputs
#' @param inputs Data with a row for each of its rows.
#' @param midway Flag: whether the series may have rows before and after it.
#' @noRd
with_inputs <- function(model, series, inputs, midway = FALSE) {
  if (is.null(inputs)) series else UseMethod("with_inputs")
}

#' @export
with_inputs.default <- function(model, series, inputs, midway = FALSE) {
  abort("`inputs` is for a state-space model. Others take a formula.")
}

#' A series of missing values that carries the covariates of times to come, or
#' NULL if `newdata` is and the model needs none
#' @param newdata The user's argument.
#' @param id String or NULL: the column that tells sequences apart.
#' @noRd
future_series <- function(model, newdata, id) UseMethod("future_series")

#' @export
future_series.default <- function(model, newdata, id) {
  if (!is.null(newdata)) refuse_newdata("Pass data as `y`.")
}

#' @param mend String.
#' @noRd
refuse_newdata <- function(mend) {
  abort(
    "`newdata` is for a model with covariates or inputs, and this one has ",
    "none. ", mend
  )
}

#' Refuse to forecast sequences that the model can't carry on one by one
#' @param lengths Integer vector: their lengths, with the steps to come.
#' @param steps Integer: those steps.
#' @noRd
check_origins <- function(model, lengths, steps) UseMethod("check_origins")

#' @export
check_origins.default <- function(model, lengths, steps) NULL

#' A fit's model, set to simulate from where its data began
#' @noRd
anchor <- function(model, series) UseMethod("anchor")

#' @export
anchor.default <- function(model, series) model

#' A list of simulated `y` and `state`, one simulation after another
#' @param lengths Integer vector: the length of each sequence.
#' @param nsim Integer.
#' @param series A series of those lengths with any covariates, or NULL.
#' @noRd
draw_data <- function(model, lengths, nsim, series) UseMethod("draw_data")

#' The same for the missing `rows` that end a series of one sequence, given the
#' rows before them
#' @inheritParams draw_data
#' @param rows Integer vector.
#' @noRd
draw_onward <- function(model, series, rows, nsim) UseMethod("draw_onward")

#' The log probability of the decoded path given the data, or NA
#' @noRd
log_path_probability <- function(model, series) {
  UseMethod("log_path_probability")
}

#' @export
log_path_probability.default <- function(model, series) NA_real_

#' A model from an older format, with what only its fit's data once held
#' @param holder Its fit or stream.
#' @noRd
migrate_model <- function(model, holder) UseMethod("migrate_model")

#' @export
migrate_model.default <- function(model, holder) model

#' @param steps Integer, or NULL if unknown.
#' @noRd
refuse_newdata_rows <- function(steps = NULL) {
  abort(
    "The model needs `newdata` with a row of covariates for each of the ",
    if (!is.null(steps)) paste0(steps, " "), "steps."
  )
}

refuse_missing_covariates <- function() {
  abort(
    "The model has covariates. Give them as `newdata`, in place of `n_obs`."
  )
}
