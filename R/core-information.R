# Standard errors from the observed information in the free coordinates, -J'
# d(score)/du, where J is their Jacobian. The score is exact, and is
# differenced.

#' Each coefficient's standard `error`, the `reason` for any that is NA, and a
#' `root` of their covariance with a named row for each that can move
#' @param fit A `latentts_fit`.
#' @param y Its data, or NULL.
#' @noRd
standard_errors <- function(fit, y = NULL) {
  task <- own_task(fit, y, "object")
  reason <- rep(NA_character_, length(task$table$free))
  whole <- task$table$free & is_whole(task$table)
  reason[whole] <- "whole number"
  task$table <- hold(task$table, whole)
  # A large model holds most of its entries.
  moving <- task$table$free | is_derived(task$table)
  if (any(c(fit$status, fit$method) %in% c("degenerate", "viterbi"))) {
    reason[task$table$free] <- "not a maximum"
    root <- matrix(0, sum(moving), 0)
  } else {
    task <- centre_regressors(task)
    problem <- em_problem(task$model, task)
    moving[problem$pivots[, 1]] <- TRUE
    rough <- rough_errors(problem, task)
    edge <- at_boundary(task, rough)
    directions <- hold(task$table, edge) |>
      coordinate_jacobian(problem$pivots, moving)
    inverse <- difference_score(problem, task, directions, moving, rough) |>
      invert_information(directions, likelihood_fall(task, moving))
    root <- restored(inverse$root, task, moving)
    # An intercept at zero inherits the flatness of a slope.
    flat <- is.na(restored(cbind(ifelse(inverse$flat, NA, 0)), task, moving))
    reason[which(moving)[flat]] <- "unidentified"
    reason[edge] <- "boundary"
  }
  order <- as_coefficients(task$table)
  rownames(root) <- names(sort(order[moving[order]]))
  error <- replace(numeric(length(order)), moving, sqrt(rowSums(root^2)))
  error <- stats::setNames(
    replace(error, !is.na(reason), NA)[order], names(order)
  )
  reason <- stats::setNames(reason[order], names(order))
  list(error = error, reason = reason[!is.na(reason)], root = root)
}

#' Changes to a centred task's parameters, as changes to the user's
#' @param x Numeric matrix with a row for each parameter that moves.
#' @param task List from `centre_regressors()`.
#' @param moving Logical vector: which those are.
#' @noRd
restored <- function(x, task, moving) {
  if (!task$moved) {
    return(x)
  }
  whole <- matrix(0, length(moving), ncol(x))
  whole[moving, ] <- x
  task$restore(whole)[moving, , drop = FALSE]
}

#' Each parameter's standard error were the others known, or NA if the problem
#' can't tell at once
#' @inheritParams best_run
#' @noRd
rough_errors <- function(problem, task) {
  if (is.null(problem$errors) || !is.null(task$series$source)) {
    return(rep(NA_real_, length(task$table$free)))
  }
  problem$errors(flat_parameters(task$model), task$series)
}

#' A `root` of the moving parameters' covariance, and which of them lie in
#' `flat` directions
#' @param slopes List from `difference_score()`.
#' @inheritParams difference_score
#' @param fall Function from `likelihood_fall()`.
#' @noRd
invert_information <- function(slopes, directions, fall) {
  information <- sparse_crossprod(directions, slopes$score)
  scale <- sqrt(pmax(diag(information), 0))
  curved <- is.finite(scale) & scale > 0
  loadings <- t(slopes$rates[, curved, drop = FALSE]) / scale[curved]
  flat <- rowSums(directions[, !curved, drop = FALSE] != 0) > 0
  if (!any(curved)) {
    return(list(root = t(loadings), flat = flat))
  }
  # A direction is flat below this eigenvalue, and an entry past this share.
  least <- c(value = 1e-6, share = 1e-5)
  scaled <- information[curved, curved] / outer(scale[curved], scale[curved])
  roots <- eigen((scaled + t(scaled)) / 2, symmetric = TRUE)
  firm <- roots$values > least[["value"]]
  # Strong correlations give small eigenvalues too. The likelihood itself then
  # falls as they say, over short steps and longer ones.
  for (j in which(!firm & roots$values > 1e-13)) {
    step <- roots$vectors[, j] / (scale[curved] * sqrt(roots$values[j]))
    move <- c(directions[, curved, drop = FALSE] %*% step)
    agrees <- function(size) isTRUE(abs(fall(size * move) / size^2 - 1) < 0.1)
    firm[j] <- agrees(0.1) && agrees(0.03)
  }
  along <- sparse_crossprod(loadings, roots$vectors)
  loose <- c(along^2 %*% !firm) > least[["share"]] * rowSums(along^2)
  list(
    root = t(t(along[, firm, drop = FALSE]) / sqrt(roots$values[firm])),
    flat = flat | loose
  )
}

#' A function of a move: what it and its opposite together cost the
#' log-likelihood, or NA outside the model
#' @inheritParams difference_score
#' @noRd
likelihood_fall <- function(task, moving) {
  values <- flat_parameters(task$model)
  at <- function(move) {
    loglik_at(replace(values, moving, values[moving] + move), task)
  }
  delayedAssign("top", at(0))
  function(move) 2 * top - at(move) - at(-move)
}

#' Along each direction: the fall in the `score`, and the `rates` of the
#' parameters, which include those that follow from others
#' @inheritParams best_run
#' @param directions Matrix from `coordinate_jacobian()`.
#' @param moving Logical vector: the parameters that it has rows for.
#' @param rough Numeric vector from `rough_errors()`.
#' @noRd
difference_score <- function(problem, task, directions, moving, rough) {
  values <- flat_parameters(task$model)[moving]
  bounded <- parameter_ranges(task$table)[moving] != "real"
  rough <- rough[moving]
  at <- score_function(problem, task, moving)
  bounds <- vapply(seq_len(ncol(directions)), function(j) {
    own <- directions[, j] == 1
    size <- max(abs(values[own]))
    first <- min(1e-3 * rough[own])
    if (!is.finite(first)) first <- if (size > 0) 1e-11 * size else 1e-20
    c(first, min(values[bounded & directions[, j] != 0] / 1000, Inf))
  }, c(0, 0))
  steps <- pmin(bounds[1, ], bounds[2, ])
  slopes <- matrix(NA_real_, 2 * length(values), ncol(directions))
  score <- seq_along(values)
  open <- seq_len(ncol(directions))
  # Whatever the units, settle on about a thousandth of a standard error.
  for (trial in 1:10) {
    if (length(open) == 0) break
    moves <- directions[, open, drop = FALSE] *
      rep(steps[open], each = length(values))
    change <- at(values + moves) - at(values - moves)
    failed <- is.na(colSums(change))
    found <- open[!failed]
    slopes[, found] <- t(
      t(change[, !failed, drop = FALSE]) / (2 * steps[found])
    )
    curvature <- abs(colSums(
      directions[, open, drop = FALSE] * slopes[score, open, drop = FALSE]
    ))
    wanted <- pmin(1e-3 / sqrt(curvature), bounds[2, open], 1e4 * steps[open])
    wanted[failed] <- steps[open[failed]] / 100
    settled <- abs(log(wanted / steps[open])) < log(20)
    steps[open] <- wanted
    open <- open[settled %in% FALSE]
  }
  falls <- slopes[score, , drop = FALSE]
  list(
    score = replace(falls, is.na(falls), 0),
    rates = slopes[length(values) + score, , drop = FALSE]
  )
}

#' A function of a matrix of the moving parameters' values. It gives minus the
#' score above the values that the model then has, with NA outside the model
#' @inheritParams difference_score
#' @noRd
score_function <- function(problem, task, moving) {
  if (!is.null(problem$scores) && is.null(task$series$source)) {
    return(function(values) rbind(-problem$scores(values, task$series), values))
  }
  base <- flat_parameters(task$model)
  checked <- function(own) {
    replace(base, moving, own) |>
      model_from_flat(task$model, validate_model) |>
      flat_parameters(task$table)
  }
  function(values) {
    points <- lapply(asplit(values, 2), function(own) attempt(checked(own)))
    valid <- which(vapply(points, is.numeric, NA))
    run <- whole_runner(
      problem, task,
      more = list(score = TRUE), foreseen = do.call(cbind, points[valid])
    )
    results <- matrix(NA_real_, 2 * nrow(values), ncol(values))
    for (j in valid) {
      result <- attempt(run(points[[j]], task$series, 0)[[1]])
      if (inherits(result, "error")) next
      score <- result$score[moving] + 0 * result$loglik
      results[, j] <- c(-score, points[[j]][moving])
    }
    results
  }
}
