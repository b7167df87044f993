#' For each column of the data, a plain `emission` and the `index(k, rows)` of
#' state k at some rows in it. One with covariates has a state for every row.
#' @inheritParams needs_responses
#' @noRd
margins_of <- function(emission, series) {
  same <- function(k, rows) rep_len(k, max(length(k), length(rows)))
  margins <- Map(function(response, j) {
    if (response$family == "mvnormal") {
      return(lapply(seq_len(ncol(response$mean)), function(i) {
        list(emission = mvnormal_margin(response, i), index = same)
      }))
    }
    design <- series$extra[[paste0("design", j)]]
    if (is.null(design) ||
      !is_regression(response) && response$family != "binomial") {
      return(list(list(emission = response, index = same)))
    }
    times <- nrow(design)
    local <- lapply(emission_parameters(response), rep, each = times)
    if (is_regression(response)) {
      line <- design[, 1] +
        design[, -(1:2), drop = FALSE] %*% t(response$coefficients)
      local[[1]] <- c(inverse_link(response$link)(line))
      names(local)[1] <- families()[[response$family]]$parameters[1]
    }
    if (response$family == "binomial") {
      local$size <- rep(design[, 2], n_states(response))
    }
    list(list(
      emission = c(local, family = response$family),
      index = function(k, rows) (k - 1) * times + rows
    ))
  }, responses_of(emission), seq_along(responses_of(emission)))
  do.call(c, unname(margins))
}

#' @param link String.
#' @noRd
inverse_link <- function(link) {
  switch(link,
    log = exp,
    logit = stats::plogis,
    stats::make.link(link)$linkinv
  )
}

#' Each state's mean at each row
#' @param margin One of `margins_of()`.
#' @param size,times Integers.
#' @noRd
margin_means <- function(margin, size, times) {
  means <- family_of(margin$emission)$moments(margin$emission)$mean
  matrix(
    means[margin$index(rep(seq_len(size), each = times), seq_len(times))], times
  )
}

#' A margin's emission at one row
#' @inheritParams margin_means
#' @param row Integer.
#' @noRd
margin_at <- function(margin, size, row) {
  emission <- margin$emission
  if (inherits(emission, "latentts_emission")) {
    return(emission)
  }
  at <- margin$index(seq_len(size), row)
  lapply(emission, function(x) if (is.numeric(x)) x[at] else x)
}
