# What the bootstrap and the posterior sampler share. Each gives replicates of a
# fit's parameters, as a matrix with a flat column for each.

#' @inheritParams own_task
#' @param need String: who needs the data, with its verb.
#' @noRd
task_in_memory <- function(fit, y, arg, need) {
  if (!inherits(fit, "latentts_fit")) {
    abort(need, " a fit as `", arg, "`, not ", describe(fit), ".")
  }
  if (inherits(y, "data_source") || is.null(y) && is_source_fit(fit)) {
    abort(need, " all the fit's data in memory, as `y`.")
  }
  own_task(fit, y, arg)
}

#' Replicates as users see them: a row each, with the columns of `coef()`
#' @param runs Numeric matrix of replicates.
#' @param table List from `parameter_table()`.
#' @noRd
as_estimates <- function(runs, table) {
  runs[is.infinite(table$value), ] <- Inf
  runs <- turned_to(runs, free_angles(table), table$value)
  order <- as_coefficients(table)
  `colnames<-`(t(runs[order, , drop = FALSE]), names(order))
}

#' Relabel each replicate's states to lie nearest the fit's own
#' @inheritParams as_estimates
#' @param task List from `own_task()`.
#' @noRd
align_labels <- function(runs, task) {
  if (is.null(state_noun(task$model)) || !is.null(task$series$extra$known)) {
    return(runs)
  }
  table <- task$table
  size <- length(state_order(task$model, task$series))
  held <- !table$free & !is_derived(table)
  angles <- free_angles(table)
  runs <- turned_to(runs, angles, table$value)
  # Labels are told apart by what each emits, in units of its spread.
  chain <- chain_places(table, chain_of(task$model))
  chance <- parameter_ranges(table) == "probability"
  telling <- table$free & !(chance & seq_along(chance) %in% chain)
  spread <- pmax(apply(runs, 1, stats::mad), ifelse(chance, 0.01, 1e-300))
  distance <- function(x) {
    colSums(((x - table$value) / spread)[telling, , drop = FALSE]^2)
  }
  pairs <- which(upper.tri(diag(size)), arr.ind = TRUE)
  for (pair in rep(asplit(pairs, 1), size - 1)) {
    swap <- relabelled_places(table, replace(seq_len(size), pair, rev(pair)))
    if (!is_symmetry(table, swap, held)) next
    swapped <- turned_to(runs[swap, , drop = FALSE], angles, table$value)
    nearer <- which(distance(swapped) < distance(runs))
    runs[, nearer] <- swapped[, nearer]
  }
  runs
}
