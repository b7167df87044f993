# Standard errors from the observed information in the free coordinates, -J'
# d(score)/du, where J is their Jacobian. The score is exact, and is
# differenced.

#' Each coefficient's standard `error`, the `reason` for any that is NA, and a
#' `root` of their covariance with a row for each
#' @param fit A `latentts_fit`.
#' @param y Its data, or NULL.
#' @noRd
standard_errors <- function(fit, y = NULL) {
  task <- own_task(fit, y, "object")
  reason <- rep(NA_character_, length(task$table$free))
  if (any(c(fit$status, fit$method) %in% c("degenerate", "viterbi"))) {
    reason[task$table$free] <- "not a maximum"
    root <- matrix(0, length(reason), 0)
  } else {
    task <- centre_regressors(task)
    edge <- at_boundary(task)
    problem <- em_problem(task$model, task)
    jacobian <- coordinate_jacobian(hold(task$table, edge), problem$pivots)
    inverse <- invert_information(problem, task, jacobian)
    root <- task$restore(inverse$root)
    # An intercept at zero inherits the flatness of a slope.
    flat <- is.na(task$restore(ifelse(inverse$flat, NA, 0)))
    reason[flat] <- "unidentified"
    reason[edge] <- "boundary"
  }
  order <- as_coefficients(task$table)
  reason <- stats::setNames(reason[order], names(order))
  root <- `rownames<-`(root[order, , drop = FALSE], names(order))
  list(
    error = replace(sqrt(rowSums(root^2)), !is.na(reason), NA),
    reason = reason[!is.na(reason)], root = root
  )
}

#' A `root` of the flat parameters' covariance, and which of them lie in `flat`
#' directions
#' @inheritParams best_run
#' @param directions Matrix from `coordinate_jacobian()`.
#' @noRd
invert_information <- function(problem, task, directions) {
  slopes <- difference_score(problem, task, directions)
  information <- crossprod(directions, slopes$score)
  scale <- sqrt(pmax(diag(information), 0))
  curved <- is.finite(scale) & scale > 0
  loadings <- t(t(slopes$rates[, curved, drop = FALSE]) / scale[curved])
  flat <- rowSums(directions[, !curved, drop = FALSE] != 0) > 0
  if (!any(curved)) {
    return(list(root = loadings, flat = flat))
  }
  # A direction is flat below this eigenvalue, and an entry past this share.
  least <- c(value = 1e-6, share = 1e-5)
  scaled <- information[curved, curved] / outer(scale[curved], scale[curved])
  roots <- eigen((scaled + t(scaled)) / 2, symmetric = TRUE)
  firm <- roots$values > least[["value"]]
  along <- loadings %*% roots$vectors
  loose <- c(along^2 %*% !firm) > least[["share"]] * rowSums(along^2)
  list(
    root = t(t(along[, firm, drop = FALSE]) / sqrt(roots$values[firm])),
    flat = flat | loose
  )
}

#' Along each direction: the fall in the `score`, and the `rates` of the
#' parameters, which include those that follow from others
#' @inheritParams invert_information
#' @noRd
difference_score <- function(problem, task, directions) {
  model <- task$model
  values <- flat_parameters(model)
  bounded <- parameter_ranges(task$table) != "real"
  run <- whole_runner(problem, task, more = list(score = TRUE))
  at <- function(parameters) {
    moved <- model_from_flat(parameters, model, validate_model)
    parameters <- flat_parameters(moved)
    result <- run(parameters, task$series, 0)[[1]]
    cbind(-result$score + 0 * result$loglik, parameters)
  }
  columns <- lapply(asplit(directions, 2), function(direction) {
    direction <- c(direction)
    longest <- min(values[bounded & direction != 0] / 1000, Inf)
    size <- max(abs(values[direction == 1]))
    step <- min(if (size > 0) 1e-11 * size else 1e-20, longest)
    slope <- array(NA_real_, c(length(values), 2))
    # Whatever the units, settle on about a thousandth of a standard error.
    for (trial in 1:10) {
      change <- attempt(
        at(values + step * direction) - at(values - step * direction)
      )
      if (!is.numeric(change) || anyNA(change)) {
        step <- step / 100
        next
      }
      slope <- change / (2 * step)
      curvature <- abs(sum(direction * slope[, 1]))
      wanted <- min(1e-3 / sqrt(curvature), longest, 1e4 * step)
      if (abs(log(wanted / step)) < log(20)) break
      step <- wanted
    }
    slope
  })
  stack <- function(j) {
    matrix(vapply(columns, function(x) x[, j], values), length(values))
  }
  score <- stack(1)
  score[is.na(score)] <- 0
  list(score = score, rates = stack(2))
}
