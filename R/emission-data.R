# Emissions beside their data. A series' `extra` holds, for response j, the
# matrix `design<j>` of its offset, trials and regressors; and perhaps `known`,
# the states that the user gave, and `chain`, the covariates of the transitions.

#' The columns of the data that each response covers
#' @param emission A `latentts_emission`.
#' @noRd
response_columns <- function(emission) {
  widths <- vapply(responses_of(emission), function(x) {
    if (x$family == "mvnormal") ncol(x$mean) else 1L
  }, 0L)
  unname(split(seq_len(sum(widths)), rep(seq_along(widths), widths)))
}

#' Whether a model and series need the general responses, not a plain family
#' @param emission A `latentts_emission`.
#' @param series A `latentts_series`, or NULL.
#' @noRd
needs_responses <- function(emission, series) {
  !is_plain(emission) || !is.null(series$extra$known) ||
    !is.null(series$extra$chain)
}

#' The series, refused or repaired, with a design for every response
#' @inheritParams needs_responses
#' @noRd
check_emission_data <- function(emission, series) {
  if (!needs_responses(emission, series)) {
    return(check_family_data(family_of(emission), series))
  }
  columns <- response_columns(emission)
  check_width(series, length(unlist(columns)), emission_label(emission))
  for (j in seq_along(columns)) {
    response <- responses_of(emission)[[j]]
    part <- series
    part$values <- series$values[, columns[[j]], drop = FALSE]
    part <- family_of(response)$check_data(validate_series(part))
    series$values[, columns[[j]]] <- part$values
    name <- paste0("design", j)
    trials <- if (response$family == "binomial") response$size else 1
    design <- series$extra[[name]] %||% cbind(
      numeric(nrow(part$values)), trials
    )
    if (ncol(design) - 2 !=
      NCOL(response[["coefficients"]]) * is_regression(response)) {
      abort(
        "The emission's `coefficients` don't match the ", ncol(design) - 2,
        " columns of its design. Give the model a `formula` that does."
      )
    }
    if (response$family == "binomial") {
      refuse_values(
        part, part$values > design[, 2], "be at most the number of trials",
        "Give `size`, or `cbind(successes, failures)` in a formula."
      )
    }
    series$extra[[name]] <- design
  }
  series
}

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
      line <- design[, 1] + design[, -(1:2), drop = FALSE] %*% t(
        response$coefficients
      )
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

#' An emission as the C++ entry points take it
#' @inheritParams needs_responses
#' @param settings Named list: a plain family's constants, needed only to fit.
#' @param free Named list of logical masks, for a fit.
#' @noRd
emission_spec <- function(
  emission, settings = list(), series = NULL,
  free = NULL
) {
  spec <- list(
    family = emission$family, states = n_states(emission), settings = settings
  )
  if (!needs_responses(emission, series)) {
    return(spec)
  }
  responses <- responses_of(emission)
  masks <- flatten(free %||% emission_movable(emission))
  shapes <- lapply(responses, function(x) flatten(emission_parameters(x)))
  spec$family <- "joint"
  spec$responses <- unname(Map(
    function(response, j, columns, mask) {
      units <- lapply(columns, function(column) {
        if (is.null(free) || is.null(series)) {
          return(list(scale = 1, sd_floor = 0))
        }
        normal_settings(
          validate_series(
            new_series(series$values[, column, drop = FALSE], series$ends)
          )
        )
      })
      response_spec(response, j, columns[1], units, mask)
    },
    responses, seq_along(responses), response_columns(emission),
    unflatten(masks, shapes)
  ))
  spec
}

#' @param response A `latentts_emission` of one response.
#' @param j,column Integers: its number, and its first column of data.
#' @param units List with `normal_settings()` for each of its columns.
#' @param free Logical vector.
#' @noRd
response_spec <- function(response, j, column, units, free) {
  family <- family_of(response)
  list(
    family = response$family, design = paste0("design", j),
    column = column - 1L,
    scale = vapply(units, `[[`, 0, "scale"), sd_floor = units[[1]]$sd_floor,
    link = response[["link"]] %||% family$links[1],
    tied = if (!is.null(family$links)) {
      labels <- colnames(parameter_columns(response))
      as.integer(
        (labels %||% character(
          length(free) / n_states(response)
        )) %in% response$tied
      )
    },
    size = switch(response$family,
      categorical = ncol(response$prob),
      mvnormal = length(response$cov) / ncol(response$mean)^2
    ),
    start = flatten(emission_parameters(response)), free = as.integer(free)
  )
}

#' A series with the densities of a family written in R
#' @inheritParams needs_responses
#' @noRd
with_tables <- function(emission, series) {
  if (emission$family == "custom") {
    series$extra$design1 <- custom_densities(emission, c(series$values))
  }
  series
}

#' The general responses' statistics, each with a row for each state
#' @inheritParams needs_responses
#' @param sums Matrix of all the emission's.
#' @noRd
split_sums <- function(emission, sums) {
  widths <- vapply(responses_of(emission), function(x) {
    m <- length(flatten(emission_parameters(x))) / nrow(sums)
    switch(x$family,
      custom = 1,
      categorical = 1 + m,
      mvnormal = sum(ncol(x$mean)^(0:2)),
      (1 + m) * (2 + m) / 2
    )
  }, 0)
  columns <- split(1 + seq_len(sum(widths)), rep(seq_along(widths), widths))
  lapply(columns, function(at) {
    sums[, at, drop = FALSE]
  })
}

#' The gradient in an emission's parameters
#' @inheritParams split_sums
#' @param model Its model.
#' @param series A `latentts_series` that suits it.
#' @noRd
emission_score <- function(model, sums, series) {
  emission <- model$emission
  if (!needs_responses(emission, series)) {
    return(family_of(emission)$score(emission, sums))
  }
  flatten(Map(function(x, sums) {
    switch(x$family,
      custom = custom_score(model, series),
      categorical = per_probability(sums[, -1], x$prob),
      mvnormal = mvnormal_score(x, sums),
      sums[, -1][seq_along(flatten(emission_parameters(x)))]
    )
  }, responses_of(emission), split_sums(emission, sums)))
}

#' Fisher's identity, with the user's log density differenced
#' @inheritParams emission_score
#' @noRd
custom_score <- function(model, series) {
  emission <- model$emission
  weights <- hmm_pass(model, series, "smoothed")$probs
  vapply(seq_len(ncol(emission$theta)), function(j) {
    step <- 1e-5 * pmax(
      abs(emission$theta[, j]), 1e-3 * max(abs(emission$theta))
    )
    moved <- function(by) {
      emission$theta[, j] <- emission$theta[, j] + by
      custom_densities(emission, c(series$values))
    }
    colSums(weights * (moved(step) - moved(-step)), na.rm = TRUE) / (2 * step)
  }, numeric(ncol(weights)))
}
