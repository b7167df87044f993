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
      abort(
        "The design can't be built: ", conditionMessage(error), "."
      )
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

#' The series for a model with a discrete state
#' @param model An `hmm_model` or `mixture_model`.
#' @param y Data: a data frame if the model has a formula.
#' @param observed Flag: FALSE reads covariates alone, for times to come.
#' @noRd
read_discrete <- function(model, y, observed = TRUE) {
  formulas <- model[["formula"]]
  if (inherits(y, "latentts_series") || is.null(formulas)) {
    return(prepare_series(y, column_levels(model$emission)))
  }
  if (observed) y <- without_blank_tail(y)
  layout <- sequence_layout(
    y, attr(formulas[[1]], "id"), observed && inherits(model, "hmm_model")
  )
  if (is.unsorted(layout$rows)) y <- y[layout$rows, , drop = FALSE]
  parts <- Map(
    read_response, formulas, responses_of(model$emission), list(y), observed
  )
  series <- new_series(
    do.call(cbind, lapply(parts, `[[`, "values")), layout$ends, layout$index
  )
  series$extra <- stats::setNames(
    lapply(parts, `[[`, "design"), paste0("design", seq_along(parts))
  )
  if (!is.null(model[["covariates"]])) {
    series$extra$chain <- frame_matrix(
      model$covariates, formula_frame(model$covariates, y)
    )
  }
  known <- if (observed) named_column(y, attr(formulas[[1]], "known"))
  with_known(validate_series(series), known, n_states(model$emission))
}

#' @param formula A formula or its terms.
#' @param response Its `latentts_emission`.
#' @inheritParams read_discrete
#' @noRd
read_response <- function(formula, response, y, observed) {
  binomial <- response$family == "binomial"
  whole <- formula
  if (!observed) {
    kept <- attributes(formula)[c("xlevels", "contrasts")]
    formula <- stats::delete.response(stats::terms(formula))
    attributes(formula)[c("xlevels", "contrasts")] <- kept
  }
  frame <- formula_frame(formula, y)
  x <- frame_matrix(formula, frame)
  width <- length(response_columns(response)[[1]])
  values <- stats::model.response(frame) %||% matrix(NA_real_, nrow(x), width)
  if (response$family == "categorical") {
    values <- level_codes(values, colnames(response$prob))
  }
  if (all(binomial, is.factor(values))) {
    values <- level_codes(
      values, attr(whole, "ylevels") %||% levels(values)
    ) > 1
  }
  values <- read_numbers(values, "The response")
  trials <- if (binomial) stated_trials(whole, y, response$size) else 1
  if (binomial && ncol(values) == 2) {
    trials <- ifelse(is.na(rowSums(values)), trials, rowSums(values))
    values <- values[, 1, drop = FALSE] + 0 * values[, 2]
  }
  if (ncol(values) == 1 && length(formula) == 3) {
    colnames(values) <- names(frame)[1]
  }
  offset <- stats::model.offset(frame) %||% numeric(nrow(x))
  list(
    values = values,
    design = cbind(offset, trials, if (is_regression(response)) x)
  )
}

#' The trials that a response such as `cbind(k, n - k)` shows, even with no `k`
#' @param formula A formula or its terms.
#' @param y Data frame.
#' @param otherwise Number, for rows where it doesn't.
#' @noRd
stated_trials <- function(formula, y, otherwise) {
  total <- function(fill) {
    for (name in all.vars(formula[[2]])) {
      constant <- get0(name, environment(formula), "numeric")
      if (is.null(y[[name]]) && length(constant) == 1) next
      y[[name]] <- ifelse(is.na(y[[name]] %||% NA), fill, y[[name]])
    }
    counts <- eval(formula[[2]], y, environment(formula))
    if (NCOL(counts) == 2) rowSums(counts)
  }
  totals <- attempt(suppressWarnings(cbind(total(0), total(1))))
  if (!is.numeric(totals)) {
    return(otherwise)
  }
  ifelse((totals[, 1] == totals[, 2]) %in% TRUE, totals[, 1], otherwise)
}

#' @param series A `latentts_series`.
#' @param known NULL, or a vector of states with NA where they aren't known.
#' @param size Integer: the number of states.
#' @noRd
with_known <- function(series, known, size) {
  if (is.list(known)) known <- unlist(known)
  if (all(is.na(known))) {
    return(series)
  }
  if (is.factor(known)) known <- as.integer(known)
  if (!is.numeric(known) || length(known) != nrow(series$values)) {
    abort(
      "`known` must be a state number or NA for each of the ",
      nrow(series$values), " times, not ", describe(known), "."
    )
  }
  check_entries(
    known, known %in% c(seq_len(size), NA), "known", "be a state or NA"
  )
  series$extra$known <- cbind(as.double(known))
  series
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
