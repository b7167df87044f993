# From a formula and a data frame to a design matrix, as in `glm()`.

#' A formula's terms, with the types, levels, contrasts and spline knots of the
#' rows of some data that have a response
#' @param formula A formula, or terms that are trained already.
#' @param data Data frame.
#' @noRd
trained_terms <- function(formula, data) {
  check_no_grouping(formula, data)
  frame <- formula_frame(formula, data)
  if (!is.null(attr(formula, "dataClasses"))) {
    return(formula)
  }
  terms <- attr(frame, "terms")
  read <- response_rows(frame)
  for (name in covariate_names(frame)) {
    if (!is.character(frame[[name]])) next
    label <- paste0("The covariate `", name, "`")
    check_labels(replace(frame[[name]], !read, NA), label, covariate = TRUE)
  }
  attr(terms, "xlevels") <- stats::.getXlevels(
    terms, droplevels(frame[read, , drop = FALSE])
  )
  outcomes <- stats::model.response(frame)
  if (is.factor(outcomes) && nlevels(droplevels(outcomes)) > 1) {
    outcomes <- droplevels(outcomes)
  }
  attr(terms, "ylevels") <- levels(outcomes)
  attr(terms, "in_data") <- intersect(all.vars(terms), names(data))
  attr(terms, "clocks") <- unlist(lapply(frame, clock_of))
  attr(terms, "contrasts") <- attr(read_design(terms, frame)$x, "contrasts")
  terms
}

#' The name of a model frame's response; of `items[, "tea"]`, that is `tea`
#' @param frame A model frame.
#' @noRd
response_name <- function(frame) {
  left <- attr(frame, "terms")[[2]]
  picked <- is.call(left) && identical(left[[1]], quote(`[`)) &&
    length(left) == 4 && is.character(left[[4]])
  if (picked) left[[4]] else names(frame)[1]
}

#' Which rows of a model frame have a response; all, if it has none to have
#' @param frame A model frame.
#' @noRd
response_rows <- function(frame) {
  y <- stats::model.response(frame)
  seen <- rowSums(!matrix(is_blank(y %||% 1), nrow(frame), NCOL(y))) > 0
  seen | !any(seen)
}

#' @inheritParams response_rows
#' @noRd
covariate_names <- function(frame) {
  terms <- attr(frame, "terms")
  in_terms <- which(rowSums(cbind(attr(terms, "factors"))) > 0)
  names(frame)[sort(c(in_terms, attr(terms, "offset")))]
}

#' The unit in which a design counts a time, or NULL for what isn't one
#' @param x Vector.
#' @noRd
clock_of <- function(x) {
  if (inherits(x, "difftime")) units(x) else time_kind(x)
}

check_frame <- function(data) {
  if (!is.data.frame(data)) {
    abort(
      "A model with a formula needs its data as a data frame, not ",
      describe(data), "."
    )
  }
  if (nrow(data) == 0) abort("The data have no rows. Give at least one.")
}

#' A design would take their bits for those of doubles
#' @param data Data frame.
#' @param used Character vector of the columns that matter; a dot is all.
#' @noRd
without_integer64 <- function(data, used = ".") {
  wide <- vapply(data, inherits, NA, "integer64")
  for (j in which(wide & (names(data) %in% used | "." %in% used))) {
    data[[j]] <- c(read_numbers(data[[j]], "An integer64 column"))
  }
  data
}

#' The model frame of every row
#' @inheritParams trained_terms
#' @noRd
formula_frame <- function(formula, data) {
  check_frame(data)
  from <- attr(data, "from")
  # What lies outside the data is in the order that they came in.
  if (!is.null(from) && reaches_outside(formula, data)) {
    return(formula_frame(formula, from$data)[from$rows, , drop = FALSE])
  }
  data <- without_integer64(data, all.vars(formula))
  frame <- tryCatch(
    stats::model.frame(formula, data, na.action = stats::na.pass),
    error = function(error) {
      if (ends_call(error)) stop(error)
      abort(
        "The data don't suit the formula: ", conditionMessage(error),
        ".", if (ncol(data) > 0) {
          paste0(
            " Their columns are ", toString(utils::head(names(data), 12)), "."
          )
        },
        if (ncol(data) == 1 && is.character(data[[1]])) {
          " If the file's columns were not split, try `read.csv2()`."
        }
      )
    }
  )
  if (nrow(frame) != nrow(data)) {
    abort(
      "The formula's variables have ", count_of(nrow(frame), "row"),
      ", but the data have ", nrow(data), ". Make them columns of the data."
    )
  }
  without_integer64(frame)
}

#' Whether any of a formula's variables takes its rows from outside the data
#' @inheritParams trained_terms
#' @noRd
reaches_outside <- function(formula, data) {
  terms <- attempt(stats::terms(formula, data = data))
  home <- environment(formula) %||% emptyenv()
  any(vapply(as.list(attr(terms, "variables"))[-1], function(variable) {
    names <- all.vars(variable)
    outside <- lapply(setdiff(names, names(data)), get0, home)
    tabular <- function(x) is.list(x) || length(x) >= nrow(data)
    !any(names %in% names(data)) || any(vapply(outside, tabular, NA))
  }, NA))
}

#' The design matrix `x`, the `offset`, and the `gaps`: rows that lack a
#' covariate, and are filled in
#' @param formula A formula or its terms.
#' @param frame Its model frame.
#' @param read Logical vector: the rows that may have no gap.
#' @noRd
read_design <- function(formula, frame, read = FALSE) {
  gaps <- logical(nrow(frame))
  for (name in covariate_names(frame)) {
    given <- frame[[name]]
    x <- frame[[name]] <- as_trained(given, name, formula)
    lacking <- rowSums(
      cbind(if (is.numeric(x)) !is.finite(x) else is.na(x))
    ) > 0
    row <- which(lacking & read)[1]
    if (!is.na(row)) refuse_covariate(name, given, row, frame, levels(x))
    gaps <- gaps | lacking
  }
  x <- tryCatch(
    stats::model.matrix(
      attr(frame, "terms"), frame,
      contrasts.arg = attr(formula, "contrasts")
    ),
    error = function(error) {
      if (ends_call(error)) stop(error)
      abort("The design can't be built: ", conditionMessage(error), ".")
    }
  )
  offset <- stats::model.offset(frame) %||% numeric(nrow(x))
  list(x = fill_rows(x, gaps), offset = replace(offset, gaps, 0), gaps = gaps)
}

#' A covariate with the levels that it had in the fit; fails if its type differs
#' @param x The covariate.
#' @param name String.
#' @inheritParams read_design
#' @noRd
as_trained <- function(x, name, formula) {
  kinds <- c(
    c(attr(formula, "clocks"), attr(formula, "dataClasses"))[name],
    c(clock_of(x), stats::.MFclass(x))[1]
  )
  kinds[kinds %in% c("ordered", "character")] <- "factor"
  # A column of nothing but NA is logical, whatever it was meant to be.
  if (is.logical(x) && (kinds[1] %in% "numeric" || all(is.na(x)))) {
    x <- if (kinds[1] %in% "logical") x else x + 0
  } else if (length(kinds) == 2 && isTRUE(kinds[1] != kinds[2])) {
    abort(
      "The covariate `", name, "` was fitted with type \"", kinds[1], "\", ",
      "but has type \"", sub("^factor$", class(x)[1], kinds[2]), "\" here. ",
      "Convert it."
    )
  }
  with_levels(x, attr(formula, "xlevels")[[name]], name, formula)
}

#' @inheritParams as_trained
#' @param levels Character vector, or NULL if it isn't a factor.
#' @noRd
with_levels <- function(x, levels, name, formula) {
  if (is.null(levels) || identical(levels, levels(x))) {
    return(x)
  }
  own <- attr(x, "contrasts")
  if (is.matrix(own) && is.null(attr(formula, "contrasts"))) {
    warn(
      "The contrasts of `", name, "` were dropped with its unused levels.",
      class = "data"
    )
  }
  structure(
    match(as.character(x), levels),
    levels = levels, class = c(if (is.ordered(x)) "ordered", "factor"),
    contrasts = if (is.character(own)) own
  )
}

#' @param name String.
#' @param given The covariate as the user gave it.
#' @param row Integer.
#' @param levels Character vector or NULL: the fit's.
#' @inheritParams read_design
#' @noRd
refuse_covariate <- function(name, given, row, frame, levels) {
  place <- paste("in row", rownames(frame)[row])
  if (!is.null(levels) && !is.na(given[row])) {
    abort(
      "The covariate `", name, "` has the new level ",
      describe(as.character(given[row])), " ", place, ". The fit's are ",
      enumerate(utils::head(levels, 20), "\""), "."
    )
  }
  abort(
    "The covariate `", name, "` is missing or infinite ", place, ", where the ",
    "model needs it. Fill it in. In the data of a fit, you may instead leave ",
    "that row without a response."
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
