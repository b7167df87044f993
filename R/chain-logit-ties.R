# Ties among the coefficients of a chain's transitions. Log-odds are measured
# against staying, so a tie on a coefficient of staying needs another reference:
# the first destination in that row that isn't tied, or else state 1.

#' An array of whole numbers, in which 0 is no tie; or NULL for none at all
#' @param logits Numeric array: from by to by columns of the design.
#' @param tied NULL; a list of an array of labels, named `transition`; or names
#'   of columns whose effect on each destination every origin shares, with
#'   "transition" for all but the intercept.
#' @noRd
logit_labels <- function(logits, tied) {
  if (length(tied) == 0) {
    return(NULL)
  }
  if (is.list(tied) && identical(names(tied), "transition")) {
    places <- array(seq_along(logits), dim(logits))
    labels <- check_tie_labels(tied[[1]], places, "transition")
    shared <- labels[duplicated(labels, incomparables = NA)]
    return(array(match(labels, shared, nomatch = 0L), dim(logits)))
  }
  columns <- dimnames(logits)[[3]] %||% seq_len(dim(logits)[3])
  for (name in tied) check_choice(name, c("transition", columns), "tied")
  shared <- columns %in% tied |
    "transition" %in% tied & columns != "(Intercept)"
  column <- slice.index(logits, 3)
  (slice.index(logits, 2) + nrow(logits) * column) * shared[column]
}

#' For each coefficient, the place of its reference
#' @param x Array of coefficients.
#' @param labels Array from `logit_labels()`.
#' @noRd
logit_references <- function(x, labels = NULL) {
  index <- arrayInd(seq_along(x), dim(x))
  if (varies(x)) index[, 2] <- index[, 1] else index[, 1] <- 1
  if (!is.null(labels)) {
    untied <- apply(labels == 0, c(1, 3), match, x = TRUE, nomatch = 1L)
    moved <- labels[index] != 0
    index[moved, 2] <- untied[index[moved, -2, drop = FALSE]]
  }
  array(seq_along(x), dim(x))[index]
}

#' The same log-odds, measured from their references
#' @inheritParams logit_references
#' @noRd
from_references <- function(x, labels = NULL) {
  x - x[logit_references(x, labels)]
}

#' Coefficients moved onto some ties
#' @inheritParams logit_labels
#' @noRd
tied_logits <- function(logits, tied) {
  chain <- logit_chain(logits, NULL, numeric(), tied)
  chain$logits <- from_references(logits, chain$labels)
  table <- hold(cpp_parameter_table(parameter_blocks(chain)[1]), FALSE)
  # What is tied to a reference is zero too.
  table$value[!table$free] <- 0
  replace(logits, TRUE, constrain_starts(table$value, table))
}

#' Names, with those of a formula's terms replaced by their columns'
#' @param tied Character vector.
#' @param terms Trained terms, or NULL.
#' @param data Data frame.
#' @noRd
tied_columns <- function(tied, terms, data) {
  labels <- intersect(tied, attr(terms, "term.labels"))
  if (length(labels) == 0) {
    return(tied)
  }
  x <- read_design(terms, formula_frame(terms, data))$x
  union(setdiff(tied, labels), term_columns(x, terms, labels))
}

#' A start's own ties together with those that a call asks for
#' @param own,asked Character vectors, lists of labels, or NULL.
#' @noRd
joined_ties <- function(own, asked) {
  if (length(own) == 0 || length(asked) == 0 || identical(own, asked)) {
    return(if (length(own) > 0) own else if (length(asked) > 0) asked)
  }
  if (is.list(own) || is.list(asked)) refuse_more_ties()
  union(own, asked)
}

refuse_more_ties <- function() {
  abort("`start` has other ties of its own. Leave `tied` out.")
}

refuse_constant_ties <- function() {
  abort(
    "The probabilities of a chain can't be tied: only its coefficients can, ",
    "if it has covariates. Hold them with `fixed`, or leave them free."
  )
}
