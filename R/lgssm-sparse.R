# A model as the list of entries that the sparse filter takes. Each entry is a
# sum of products of parameters, so C++ needs to know no model's structure.

# In the order of `Part` in C++.
sparse_parts <- c(
  "transition", "loading", "state_cov", "obs_var", "state_shift", "obs_shift",
  "first_mean", "first_cov"
)

#' A matrix with a row for each product, or NULL if there are none
#' @param part String from `sparse_parts`.
#' @param row,column Integer vectors: the entry that each adds to.
#' @param coefficient Numeric vector.
#' @param factors Integer vector, or a matrix of up to five columns: the places
#'   of the parameters that multiply it, with 0 for none.
#' @param weight Integer vector: the column of known weights that multiplies it
#'   at each time, or 0.
#' @param form Integer vector: 1 or 2 to take the cosine or sine of 2 pi over
#'   the first factor, or 0.
#' @noRd
products <- function(part, row, column = 1, coefficient = 1, factors = 0,
                     weight = 0, form = 0) {
  if (length(row) == 0) {
    return(NULL)
  }
  result <- cbind(
    part = match(part, sparse_parts), row, column, weight, form,
    factors, deparse.level = 1
  )
  cbind(result, matrix(0, nrow(result), 10 - ncol(result)), coefficient)
}

factor_columns <- 6:10

#' A list of the model's `products`; its numbers of `states` and `series`; which
#' states start `diffuse` and which `stationary`; and `conditional`
#' @param model An `lgssm_model`.
#' @param table Its list from `parameter_table()`. Entries that it holds at zero
#'   may be left out.
#' @noRd
sparse_form <- function(model, table) UseMethod("sparse_form")

#' The known weights of that form, with a row for each time, or NULL
#' @inheritParams sparse_form
#' @param series A `latentts_series` that suits the model.
#' @noRd
sparse_weights <- function(model, series) UseMethod("sparse_weights")

#' Whether the sparse filter is the quicker for questions to a model
#' @inheritParams sparse_form
#' @noRd
suits_sparse <- function(model) UseMethod("suits_sparse")

#' For each place, the number of the free parameter that it equals, or 0
#' @inheritParams sparse_form
#' @noRd
free_numbers <- function(table) {
  own <- table$free & table$leader == seq_along(table$leader)
  (cumsum(own) * own)[table$leader]
}

#' A model's form as C++ takes it, with held factors multiplied in
#' @inheritParams sparse_form
#' @noRd
sparse_spec <- function(model, table) {
  form <- sparse_form(model, table)
  all <- form$products %||% matrix(0, 0, 11)
  numbers <- free_numbers(table)
  places <- all[, factor_columns, drop = FALSE] + 1
  held <- array(c(1, replace(table$value, table$free, 1))[places], dim(places))
  turns <- which(all[, 5] > 0 & c(0, numbers)[places[, 1]] == 0)
  angle <- 2 / held[turns, 1]
  held[turns, 1] <- ifelse(all[turns, 5] == 1, cospi(angle), sinpi(angle))
  coefficients <- all[, 11]
  for (j in seq_along(factor_columns)) coefficients <- coefficients * held[, j]
  all[, factor_columns] <- c(0, numbers)[places]
  form$products <- NULL
  c(form, list(
    entries = all[coefficients != 0, -11, drop = FALSE],
    coefficients = coefficients[coefficients != 0], parameters = max(numbers, 0)
  ))
}

#' @inheritParams sparse_weights
#' @param spec List from `sparse_spec()`; by default, with everything held.
#' @noRd
sparse_query <- function(model, series, spec = held_spec(model)) {
  weights <- sparse_weights(model, series)
  list(
    spec = spec, options = engine_options(1), names = state_names(model),
    series = list(
      values = series$values, ends = series$ends,
      extra = list(weights = weights)
    )
  )
}

#' @inheritParams sparse_form
#' @noRd
held_spec <- function(model) {
  table <- parameter_table(model, FALSE)
  table$free[] <- FALSE
  sparse_spec(model, table)
}

#' The sparse filter's answer, or NULL if it doesn't suit the model or the data
#' @inheritParams sparse_weights
#' @param predict Flag: whether to predict each observation from the past.
#' @param kept Integer: the number of last rows whose states are wanted.
#' @noRd
sparse_filter <- function(model, series, predict = FALSE, kept = 0) {
  if (suits_sparse(model)) {
    cpp_sparse_filter(sparse_query(model, series), predict, kept)
  }
}
