#' Starts for any emission, a column each: the rows are split among the states
#' in some way, and each state is fitted roughly to its own
#' @param model An `hmm_model` or `mixture_model` of the shape wanted.
#' @param series A `latentts_series` that suits it.
#' @param count Integer.
#' @noRd
partition_starts <- function(model, series, count) {
  size <- n_states(model$emission)
  if (nrow(series$values) > 3000) series <- series_windows(series, 2000)
  responses <- responses_of(model$emission)
  guessers <- Map(
    function(response, j, columns) {
      response_guesser(
        response, series$values[, columns, drop = FALSE],
        series$extra[[paste0("design", j)]]
      )
    },
    responses, seq_along(responses), response_columns(model$emission)
  )
  features <- scale(do.call(cbind, lapply(guessers, `[[`, "features")))
  features[!is.finite(features)] <- 0
  units <- seq_len(nrow(features))
  if (isTRUE(model[["by_id"]])) {
    units <- rep(seq_along(series$ends), sequence_lengths(series))
    # A sequence shows its component by its level, spread or trend.
    time <- sequence(sequence_lengths(series)) / sequence_lengths(series)[units]
    features <- cbind(features, features^2, features * (time - 0.5))
    features <- rowsum(features, units) / sequence_lengths(series)
  }
  known <- series$extra$known
  vapply(seq_len(count), function(i) {
    labels <- partition_rows(features, size, i)[units]
    weights <- outer(labels, seq_len(size), `==`) + 1 / length(labels)
    if (!is.null(known)) weights <- with_known_weights(weights, known)
    transition <- start_transition(size, i)
    chain <- if (has_covariates(model)) {
      hmm <- inherits(model, "hmm_model")
      c(
        constant_logits(
          if (hmm) transition else colMeans(weights), series$extra$chain
        ),
        if (hmm) rep(1 / size, size)
      )
    } else {
      chain_parameters(model, transition, rep(1 / size, size))
    }
    c(flatten(lapply(guessers, function(x) x$guess(weights))), chain)
  }, flat_parameters(model))
}

#' Weights with their states matched to the known ones, which then prevail
#' @param weights Numeric matrix of rows by states.
#' @param known Numeric vector of states or NA.
#' @noRd
with_known_weights <- function(weights, known) {
  rows <- which(!is.na(known))
  truth <- outer(known[rows], seq_len(ncol(weights)), `==`)
  overlap <- crossprod(weights[rows, , drop = FALSE], truth)
  order <- integer(ncol(weights))
  for (step in seq_along(order)) {
    at <- arrayInd(which.max(overlap), dim(overlap))
    order[at[2]] <- at[1]
    overlap[at[1], ] <- overlap[, at[2]] <- -1
  }
  weights <- weights[, order, drop = FALSE]
  weights[rows, ] <- truth
  weights
}

#' A state for each row
#' @param features Numeric matrix of standardised columns.
#' @param size,i Integers: the number of states, and of the start.
#' @noRd
partition_rows <- function(features, size, i) {
  n <- nrow(features)
  style <- if (i == 1) 0 else i %% 6 + 1
  if (style %in% 1:2) {
    centres <- features[sample.int(n, size, n < size), , drop = FALSE]
    closeness <- features %*% t(centres) - rep(rowSums(centres^2) / 2, each = n)
    return(max.col(closeness, "first"))
  }
  direction <- if (i == 1) {
    diag(1, ncol(features), 1)
  } else {
    stats::rnorm(ncol(features))^3
  }
  key <- c(features %*% direction)
  if (style == 4) key <- abs(key)
  # Stretches of time find states that differ in how they respond to covariates.
  if (style == 5) key <- stats::runif(12)[ceiling(12 * seq_len(n) / n)]
  shares <- if (i == 1) rep(1, size) else stats::rexp(size) + 0.2
  ranks <- order(order(key, stats::runif(n)))
  findInterval(ranks / n, cumsum(shares)[-size] / sum(shares)) + 1
}

#' A response's `features` for each row, and `guess(weights)`, its flat
#' parameters
#' @param response A `latentts_emission`.
#' @param y Numeric matrix: its data.
#' @param design Numeric matrix of its offset, trials and regressors.
#' @noRd
response_guesser <- function(response, y, design) {
  seen <- rowSums(!is.na(y)) > 0
  switch(response$family,
    custom = list(features = y, guess = function(weights) {
      theta <- custom_fits(response$definition, c(y), weights)
      ifelse(is.finite(theta), theta, response$theta)
    }),
    categorical = {
      dummies <- outer(c(y), seq_len(ncol(response$prob)), `==`)
      features <- dummies[, seq_len(min(ncol(dummies), 20)), drop = FALSE]
      list(features = features, guess = function(weights) {
        counts <- crossprod(
          weights[seen, , drop = FALSE], dummies[seen, , drop = FALSE]
        )
        0.8 * proportions(counts + 1e-9, 1) + 0.2 / ncol(counts)
      })
    },
    mvnormal = list(features = y, guess = function(weights) {
      guess_mvnormal(response, filled_values(list(values = y)), weights)
    }),
    scalar_guesser(response, c(y), design, seen)
  )
}

#' @inheritParams response_guesser
#' @param weights Numeric matrix of rows by states.
#' @noRd
guess_mvnormal <- function(response, y, weights) {
  ridge <- diag(apply(y, 2, stats::var) / 20 + 1e-280, ncol(y))
  fits <- lapply(
    asplit(weights, 2), function(w) stats::cov.wt(y, c(w), method = "ML")
  )
  cov <- lapply(
    fits, function(fit) fit$cov * (diag(ncol(y)) | !response$diagonal) + ridge
  )
  if (!varies(response$cov)) cov <- Reduce(`+`, cov) / length(cov)
  c(do.call(rbind, lapply(fits, `[[`, "center")), unlist(cov))
}

#' Least squares on the scale of the link
#' @inheritParams response_guesser
#' @param seen Logical vector: the rows with data.
#' @noRd
scalar_guesser <- function(response, y, design, seen) {
  family <- family_of(response)
  link <- response[["link"]] %||% family$links[1]
  seen <- seen & design[, 2] > 0
  rate <- y[seen] / design[seen, 2]
  # One huge value must not drag every state towards it.
  top <- stats::quantile(rate, 0.95, names = FALSE, type = 1)
  middle <- mean(pmin(rate, top)) + family$discrete * 0.1
  if (response$family == "binomial") middle <- 0.5
  bounded <- family$discrete || link != "identity"
  shrunk <- if (bounded) 0.9 * rate + 0.1 * middle else rate
  if (link == "log") shrunk <- pmax(shrunk, 0.01 * abs(middle))
  line <- stats::make.link(link)$linkfun(shrunk) - design[seen, 1]
  x <- design[seen, -(1:2), drop = FALSE]
  if (!is_regression(response)) x <- matrix(1, sum(seen))
  location <- inverse_link(link)
  features <- replace(y * NA, seen, stats::.lm.fit(x, line)$residuals)
  labels <- colnames(parameter_columns(response))
  list(features = features, guess = function(weights) {
    rows <- lapply(seq_len(ncol(weights)), function(k) {
      root <- sqrt(weights[seen, k] + 1e-8)
      beta <- stats::.lm.fit(x * root, line * root, tol = 1e-14)$coefficients
      own <- root > 0.5 | sum(root > 0.5) < 3 + ncol(x)
      mu <- location(c(x[own, , drop = FALSE] %*% beta) + design[seen, 1][own])
      others <- pmax(
        family$guess(rate[own], mu), 1e-3 * family$guess(rate, mean(rate)),
        1e-280
      )
      c(if (is_regression(response)) beta else location(beta), others)
    })
    table <- do.call(rbind, rows)
    tied <- labels %in% response$tied
    table[, tied] <- rep(
      colMeans(table[, tied, drop = FALSE]),
      each = nrow(table)
    )
    table
  })
}
