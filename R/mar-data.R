# The data of a MAR or MARMA model. With a formula, a series' `extra` has its
# `regressors`, less the intercept, and any covariates of the `chain`.

#' @export
read_series.mar_model <- function(model, y, form) {
  if (inherits(y, "latentts_series") || is.null(.subset2(model, "formula"))) {
    return(prepare_series(y, form))
  }
  read_lag_data(model, y, TRUE)
}

#' @export
read_series.marma_model <- read_series.mar_model

#' @param model A MAR or MARMA model with a formula.
#' @param y Data frame.
#' @param observed Flag: FALSE reads covariates alone, for times to come.
#' @noRd
read_lag_data <- function(model, y, observed) {
  formula <- model$formula[[1]]
  table <- arranged_table(formula, y, observed)
  y <- table$rows
  terms <- formula
  if (!observed) terms <- stats::delete.response(stats::terms(formula))
  frame <- formula_frame(terms, y)
  values <- stats::model.response(frame) %||%
    matrix(NA_real_, nrow(y), series_width(model))
  values <- read_numbers(values, "The response")
  if (ncol(values) == 1 && observed) colnames(values) <- names(frame)[1]
  series <- laid_out(values, table$layout)
  # A MAR's regressors move its later values too.
  lasting <- inherits(model, "mar_model") && given_lags(model) > 0
  modelled <- !lasting | modelled_rows(series, given_lags(model))
  read <- modelled & if (lasting) informed_rows(series) else seen_rows(series)
  design <- read_design(formula, frame, read | !observed)
  x <- regressors_in(design$x, frame)
  names <- rev(dimnames(model[["coefficients"]]))[[1]]
  named <- !is.null(x) && setequal(names, colnames(x))
  series$extra$regressors <- if (named) x[, names, drop = FALSE] else x
  chain <- chain_of(model)
  # A MAR's chain begins at the first row that is modelled.
  if (lasting && observed) chain$idle <- !c(FALSE, utils::head(modelled, -1))
  series <- read_chain(chain, series, y, design$gaps, observed)
  lost <- design$gaps & modelled & lasting
  if (any(lost)) {
    unknown <- lost | c(series$extra$unknown_state %||% 0) == 1
    series <- mark_unknown(series, design$gaps, unknown)
  }
  validate_series(series)
}

#' A design's columns other than the intercept, or NULL
#' @param x Design matrix.
#' @param frame Its model frame.
#' @noRd
regressors_in <- function(x, frame) {
  if (!is.null(stats::model.offset(frame))) {
    abort(
      "An autoregression doesn't support an `offset()`. Make it a regressor, ",
      "and hold its coefficient at 1 with `fixed`."
    )
  }
  x <- x[, colnames(x) != "(Intercept)", drop = FALSE]
  if (ncol(x) > 0) `rownames<-`(x, NULL)
}

#' @export
check_series.mar_model <- function(model, series) {
  check_cells(nrow(series$values), n_regimes(model), "components")
  width <- series_width(model)
  if (ncol(series$values) != width) {
    abort(
      "`y` has ", count_of(ncol(series$values), "column"), ", but the model ",
      "has ", width, " series. Select the columns, or pass a list for several ",
      "sequences.", if (inherits(model, "marma_model")) {
        " A MARMA doesn't support several series, but `fit_mar()` does."
      }
    )
  }
  if (!is.null(series$extra) || has_covariates(model)) {
    count <- rev(dim(model[["coefficients"]]))[1] %||% 0
    if (count != (ncol(series$extra$regressors) %||% 0)) {
      abort(
        "The model's `coefficients` don't match the columns of its design. ",
        "Give it a `formula` that does."
      )
    }
    check_chain(chain_of(model), series, FALSE)
  }
  series
}

#' @export
check_series.marma_model <- check_series.mar_model

#' @export
future_series.mar_model <- function(model, newdata, id) {
  if (is.null(newdata) && has_covariates(model)) refuse_newdata_rows()
  if (is.null(newdata) || is.null(model[["formula"]])) {
    return(future_series.default(model, newdata, id))
  }
  check_series(model, read_lag_data(model, newdata, FALSE))
}

#' @export
future_series.marma_model <- future_series.mar_model

#' @export
regression_blocks.mar_model <- function(model, task) {
  places <- task$table$places
  count <- length(places$intercept)
  own <- if (!is.null(places[["coefficients"]])) {
    slopes <- matrix(places$coefficients, count)
    list(list(
      name = "regressors", columns = seq_len(ncol(slopes)), slopes = slopes,
      intercepts = c(places$intercept)
    ))
  }
  c(own, regression_blocks(chain_of(model), task))
}

#' @export
regression_blocks.marma_model <- regression_blocks.mar_model
