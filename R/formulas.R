#' A model's formulas, checked
#' @param formula NULL, a two-sided formula, or a list of them.
#' @param emission A `latentts_emission`.
#' @noRd
check_formulas <- function(formula, emission) {
  if (is.null(formula)) {
    return(NULL)
  }
  if (!is.list(formula)) formula <- list(formula)
  two_sided <- vapply(
    formula, function(f) inherits(f, "formula") && length(f) == 3, NA
  )
  if (!all(two_sided) || length(formula) != length(responses_of(emission))) {
    abort(
      "`formula` must have one two-sided formula, such as `y ~ x`, ",
      "for each response."
    )
  }
  formula
}

#' A formula's terms, with the levels, contrasts and spline knots of some data
#' @param formula A formula.
#' @param data Data frame.
#' @noRd
trained_terms <- function(formula, data) {
  frame <- formula_frame(formula, data)
  terms <- attr(frame, "terms")
  for (j in setdiff(seq_along(frame), attr(terms, "response"))) {
    label <- paste0("The covariate `", names(frame)[j], "`")
    check_labels(frame[[j]], label, covariate = TRUE)
  }
  attr(terms, "xlevels") <- stats::.getXlevels(terms, frame)
  attr(terms, "ylevels") <- levels(stats::model.response(frame))
  attr(terms, "contrasts") <- attr(frame_matrix(terms, frame), "contrasts")
  terms
}

#' @inheritParams trained_terms
#' @noRd
formula_frame <- function(formula, data) {
  if (!is.data.frame(data)) {
    abort(
      "A model with a formula needs its data as a data frame, not ",
      describe(data), "."
    )
  }
  if (nrow(data) == 0) abort("The data have no rows. Give at least one.")
  # A design would take their bits for those of doubles.
  for (j in which(vapply(data, inherits, NA, "integer64"))) {
    data[[j]] <- c(read_numbers(data[[j]], "An integer64 column"))
  }
  tryCatch(
    stats::model.frame(
      formula, data,
      na.action = stats::na.pass, xlev = attr(formula, "xlevels")
    ),
    error = function(error) {
      abort(
        "The data don't suit the formula: ", conditionMessage(error),
        ". Their columns are ", toString(utils::head(names(data), 12)), ".",
        if (ncol(data) == 1 && is.character(data[[1]])) {
          " If the file's columns were not split, try `read.csv2()`."
        }
      )
    }
  )
}

#' The design matrix; fails at the first missing covariate
#' @param formula A formula or its terms.
#' @param frame Its model frame.
#' @noRd
frame_matrix <- function(formula, frame) {
  terms <- attr(frame, "terms")
  covariates <- setdiff(seq_along(frame), attr(terms, "response"))
  for (name in names(frame)[covariates]) {
    x <- frame[[name]]
    row <- which(
      rowSums(cbind(if (is.numeric(x)) !is.finite(x) else is.na(x))) > 0
    )[1]
    if (!is.na(row)) {
      abort(
        "The covariate `", name, "` is missing or infinite in row ",
        rownames(frame)[row], ". Fill it in; only a response may be NA."
      )
    }
  }
  tryCatch(
    stats::model.matrix(
      terms, frame,
      contrasts.arg = attr(formula, "contrasts")
    ),
    error = function(error) {
      abort("The design can't be built: ", conditionMessage(error), ".")
    }
  )
}

#' @param x Numeric matrix with column names.
#' @noRd
check_rank <- function(x) {
  decomposition <- qr(x, tol = 1e-10)
  if (decomposition$rank < ncol(x)) {
    abort(
      "The design is rank-deficient: its column `",
      colnames(x)[decomposition$pivot[decomposition$rank + 1]],
      "` is collinear with the others where the response is observed. Drop it."
    )
  }
}

#' The fields `formula` and `covariates`, where a model has them
#' @inheritParams check_formulas
#' @param covariates NULL or a checked formula.
#' @noRd
design_fields <- function(formula, covariates, emission) {
  if (!is.null(covariates) && is.null(formula)) {
    abort("A model with `covariates` needs a `formula` too, such as `y ~ 1`.")
  }
  Filter(
    Negate(is.null),
    list(formula = check_formulas(formula, emission), covariates = covariates)
  )
}

#' @param y Any R value.
#' @noRd
holds_formulas <- function(y) {
  inherits(if (is.list(y) && length(y) > 0) y[[1]] else y, "formula")
}
