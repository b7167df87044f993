# The user's `tied`, read into a parameter table.

#' A table in which more entries follow one leader
#' @param table List from `parameter_table()`.
#' @param tied The user's argument: names of blocks, or a named list of arrays
#'   of labels.
#' @noRd
tie_named <- function(table, tied) {
  if (!is.character(tied) && (!is.list(tied) || is.null(names(tied)))) {
    abort(
      "`tied` must be names of parameters, or a named list of arrays of ",
      "labels, not ", describe(tied), "."
    )
  }
  labels <- rep(NA_character_, length(table$value))
  for (i in seq_along(tied)) {
    name <- if (is.list(tied)) names(tied)[i] else tied[i]
    at <- tied_places(table, name)
    if (is.list(tied)) {
      labels[at] <- check_tie_labels(tied[[i]], at, name)
    } else {
      labels[at[table$free[at]]] <- name
    }
  }
  # A diffuse variance is no parameter.
  at <- which(!is.na(labels) & !is.infinite(table$value))
  for (group in split(at, paste(tie_kinds(table)[at], labels[at]))) {
    leaders <- table$leader[group]
    table$leader[table$leader %in% leaders] <- min(leaders)
  }
  hold(table, FALSE)
}

#' What may be tied together: variances, covariances, or coefficients
#' @inheritParams tie_named
#' @noRd
tie_kinds <- function(table) {
  square <- block_column(table, function(block, at) {
    block$transform == "covariance"
  })
  ranges <- parameter_ranges(table)
  ifelse(square & ranges == "real", "covariance", ranges)
}

#' @inheritParams tie_named
#' @param name String.
#' @noRd
tied_places <- function(table, name) {
  known <- names(which(lengths(table$places) > 0))
  if (!name %in% known) {
    abort(
      "`tied` names ", describe(name), ", but this model's parameters are ",
      enumerate(known, "\""), "."
    )
  }
  table$places[[name]]
}

#' One entry of `tied` as text, with NA where it ties nothing
#' @param labels Vector or array.
#' @param at Integer vector or array of places.
#' @inheritParams tied_places
#' @noRd
check_tie_labels <- function(labels, at, name) {
  shape <- function(x) dim(drop(x)) %||% length(x)
  if (!is.atomic(labels) || !identical(shape(labels), shape(at))) {
    abort(
      "`tied$", name, "` must have a label for each entry, as ",
      describe(1 * at), " with 0 or NA for no tie. It is ", describe(labels),
      "."
    )
  }
  labels <- as.character(if (is.logical(labels)) 1 * labels else labels)
  replace(labels, labels %in% c("0", ""), NA)
}

#' A table's ties as the arrays of labels that give them again, or NULL
#' @inheritParams tie_named
#' @noRd
tie_labels <- function(table) {
  own <- cpp_parameter_table(table$blocks)$leader
  shared <- unique(table$leader[table$leader != own])
  labels <- Filter(
    function(x) any(x > 0),
    by_block(table, match(table$leader, shared, nomatch = 0L))
  )
  if (length(labels) > 0) labels
}

#' Refuse tied entries that differ
#' @inheritParams tie_named
#' @param among Logical vector: the entries that count.
#' @noRd
check_ties <- function(table, among = TRUE) {
  at <- which(among & is.finite(table$value))
  first <- at[match(table$leader[at], table$leader[at])]
  odd <- which(table$value[at] != table$value[first])[1]
  if (!is.na(odd)) {
    names <- parameter_names(table)[c(first[odd], at[odd])]
    abort(
      enumerate(names, "`"), " are tied, but have different values. Make ",
      "them equal."
    )
  }
}

#' Arrays of labels as whole numbers, for ties within each of some blocks
#' @inheritParams tie_named
#' @param blocks Named list of `new_block()`s.
#' @noRd
checked_labels <- function(tied, blocks) {
  plain <- cpp_parameter_table(blocks)
  labels <- lapply(seq_along(tied), function(i) {
    table <- tie_named(plain, tied[i])
    check_ties(table)
    tie_labels(table)
  })
  do.call(c, labels)
}

#' Whether a relabelling leaves the same entries tied
#' @inheritParams tie_named
#' @param places Integer vector from `relabelled_places()`.
#' @noRd
keeps_ties <- function(table, places) {
  moved <- table$leader[places]
  all(match(moved, moved) == table$leader)
}

#' A task whose model keeps the user's ties, and starts on them
#' @param task List from `new_task()`, with all that it holds held.
#' @inheritParams tie_named
#' @noRd
with_tied <- function(task, tied) {
  if (length(tied) == 0) {
    return(task)
  }
  held <- which(!task$table$free)
  table <- tie_named(task$table, tied)
  values <- tied_values(table, held)
  task$model <- with_values(task$model, values)
  task$model$tied <- tie_labels(table)
  if (!anyNA(values)) task$model <- validate_model(task$model)
  task$table <- replace(table, "value", list(values))
  task
}

#' A table's values moved onto its ties. What is tied to a held entry takes its
#' value, and the rest are averaged
#' @inheritParams tie_named
#' @param held Integer vector: the places that were held before the ties.
#' @noRd
tied_values <- function(table, held) {
  check_ties(table, seq_along(table$free) %in% held)
  given <- held[match(table$leader, table$leader[held])]
  table$value <- ifelse(is.na(given), table$value, table$value[given])
  c(constrain_starts(table$value, table))
}
