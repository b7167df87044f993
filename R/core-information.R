#' The flat places of each probability vector or covariance matrix
#' @param subject List from `subject_of()`.
#' @param role String: "simplex" or "covariance".
#' @noRd
places_with_role <- function(subject, role) {
  shapes <- subject$kind$parameters(subject$model)
  places <- flat_places(shapes)
  roles <- subject$kind$roles(subject$model)[names(shapes)]
  places <- places[roles %in% role & lengths(places) > 0]
  if (role == "covariance") {
    slices <- lapply(
      unname(places), function(x) if (varies(x)) asplit(x, 3) else list(x)
    )
    return(do.call(c, slices))
  }
  do.call(c, lapply(unname(places), function(x) lapply(asplit(rbind(x), 1), c)))
}

#' Which flat parameters lie at the edge of their range: those that can be put
#' exactly there at no cost in likelihood
#' @param subject List from `subject_of()`.
#' @param free Named list of logical masks.
#' @noRd
at_boundary <- function(subject, free) {
  model <- subject$model
  values <- flat_parameters(model)
  free <- flatten(free)
  best <- ask(subject, "loglik")
  costless <- function(changed) {
    loglik <- attempt({
      moved <- validate_model(model_from_flat(changed, model))
      subject$kind$loglik(moved, subject$series)
    })
    is.numeric(loglik) && isTRUE(loglik > best - 1e-3)
  }
  simplices <- places_with_role(subject, "simplex")
  covariances <- places_with_role(subject, "covariance")
  edge <- simplex_edges(simplices, values, free, costless) |
    covariance_edges(covariances, values, free, costless)
  range <- flatten(parameter_ranges(model))
  grouped <- unlist(c(simplices, covariances))
  for (i in setdiff(which(free & range != "real"), grouped)) {
    nearest <- if (range[i] == "probability") round(values[i]) else 0
    same <- Find(function(at) i %in% at, tied_places(model), nomatch = i)
    edge[i] <- costless(replace(values, same, nearest)) ||
      range[i] == "positive" && values[i] > 100 &&
        costless(replace(values, same, 100 * values[i]))
  }
  edge & free
}

#' @param groups List from `places_with_role()`.
#' @param values Numeric vector: the flat parameters.
#' @param free Logical vector, as long as `values`.
#' @param costless Function: whether other values are as likely.
#' @noRd
simplex_edges <- function(groups, values, free, costless) {
  edge <- logical(length(values))
  for (places in lapply(groups, function(at) at[free[at]])) {
    top <- places[which.max(values[places])]
    for (i in places[places != top & values[places] < 0.01]) {
      edge[i] <- costless(
        replace(values, c(i, top), c(0, values[i] + values[top]))
      )
    }
    edge[top] <- length(places) > 1 && all(edge[setdiff(places, top)])
  }
  edge
}

#' @inheritParams simplex_edges
#' @noRd
covariance_edges <- function(groups, values, free, costless) {
  edge <- logical(length(values))
  for (places in groups) {
    for (i in which(free[diag(places)])) {
      line <- c(places[i, ], places[, i])
      edge[line] <- edge[line] | costless(replace(values, line[free[line]], 0))
    }
    rest <- places[!edge[diag(places)], !edge[diag(places)], drop = FALSE]
    edge[rest] <- edge[rest] | is_singular(array(values[rest], dim(rest)), 1e-6)
  }
  edge
}

#' Independent ways that the flat parameters can move, a column each
#' @inheritParams at_boundary
#' @noRd
free_directions <- function(subject, free) {
  values <- flat_parameters(subject$model)
  moving <- flatten(free)
  # Entries of the matrix, as rows of place, direction and size.
  entries <- cbind(seq_along(values), seq_along(values), 1)
  for (places in places_with_role(subject, "simplex")) {
    places <- places[moving[places]]
    top <- places[which.max(values[places])]
    if (length(top) > 0) entries <- rbind(entries, cbind(top, places, -1))
    moving[top] <- FALSE
  }
  for (places in places_with_role(subject, "covariance")) {
    entries <- rbind(entries, cbind(c(t(places)), c(places), 1))
    moving[places[upper.tri(places)]] <- FALSE
  }
  for (places in tied_places(subject$model)) {
    entries <- rbind(entries, cbind(places, places[1], 1))
    moving[places[-1]] <- FALSE
  }
  if (inherits(subject$model, "mar_model") && length(free$ar) > 0) {
    # Turning a line about the data's centre keeps it clear of the intercept.
    component <- c(row(free$ar))
    entries <- rbind(entries, cbind(
      component, length(free$intercept) + seq_along(component),
      -mean(subject$series$range) * free$intercept[component]
    ))
  }
  count <- check_count(sum(moving), "df", 0, limits$information)
  entries <- entries[moving[entries[, 2]], , drop = FALSE]
  directions <- matrix(0, length(values), count)
  directions[cbind(entries[, 1], cumsum(moving)[entries[, 2]])] <- entries[, 3]
  directions
}

#' A `root` of the flat parameters' covariance, and which of them lie in `flat`
#' directions
#' @inheritParams at_boundary
#' @param directions Matrix from `free_directions()`.
#' @noRd
invert_information <- function(subject, free, directions) {
  slopes <- difference_score(subject, free, directions)
  information <- crossprod(directions, slopes$score)
  scale <- sqrt(pmax(diag(information), 0))
  curved <- is.finite(scale) & scale > 0
  loadings <- t(t(slopes$moves[, curved, drop = FALSE]) / scale[curved])
  flat <- rowSums(directions[, !curved, drop = FALSE] != 0) > 0
  if (!any(curved)) {
    return(list(root = loadings, flat = flat))
  }
  scaled <- information[curved, curved] / outer(scale[curved], scale[curved])
  roots <- eigen((scaled + t(scaled)) / 2, symmetric = TRUE)
  firm <- roots$values > 1e-6
  along <- loadings %*% roots$vectors
  loose <- rowSums(along[, !firm, drop = FALSE]^2) > 1e-5 * rowSums(along^2)
  list(
    root = t(t(along[, firm, drop = FALSE]) / sqrt(roots$values[firm])),
    flat = flat | loose
  )
}

#' Along each direction: the fall in the `score`, and the `moves` of the
#' parameters, which include those that follow from others
#' @inheritParams invert_information
#' @noRd
difference_score <- function(subject, free, directions) {
  model <- subject$model
  values <- flat_parameters(model)
  bounded <- flatten(parameter_ranges(model)) != "real"
  problem <- subject$kind$estimation(model, subject$series, free)
  run <- whole_runner(
    problem, subject$series, em_control(), progress_bar(FALSE)
  )
  at <- function(parameters) {
    moved <- validate_model(model_from_flat(parameters, model))
    parameters <- flat_parameters(moved)
    result <- run(parameters, subject$series, 0)[[1]]
    score <- problem$score(moved, result$statistics)
    cbind(-score + 0 * result$loglik, parameters)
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
  part <- function(j) {
    matrix(vapply(columns, function(x) x[, j], values), length(values))
  }
  list(score = replace(part(1), is.na(part(1)), 0), moves = part(2))
}

#' The flat places of each parameter that all states share
#' @param model A `latentts_model`.
#' @noRd
tied_places <- function(model) {
  places <- list()
  offset <- 0
  for (response in if (!is.null(model$emission)) responses_of(model$emission)) {
    size <- n_states(response)
    for (name in response$tied) {
      j <- match(name, colnames(parameter_columns(response)))
      places <- c(places, list(offset + (j - 1) * size + seq_len(size)))
    }
    offset <- offset + length(flatten(emission_parameters(response)))
  }
  places
}
