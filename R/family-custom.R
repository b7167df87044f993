#' A family of your own
#'
#' Defines a family of one number in R, to pass as `family` to [fit_hmm()] or
#' [fit_mixture()]. Each function takes one state's parameters as `theta`, a
#' named numeric vector. The fit runs plain EM, calling back into R, so it is
#' slower than a built-in family, and takes no covariates or `fixed`.
#'
#' @param name String.
#' @param log_density `function(y, theta)`: the log density of each of `y`.
#' @param fit `function(y, weights)`: the `theta` that maximises the weighted
#'   sum of those.
#' @param cdf,quantile,draw,moments Optional: `function(y, theta)` for
#'   pseudo-residuals; `function(p, theta)`, with `cdf`, for forecasts;
#'   `function(n, theta)` to simulate; and `function(theta)`, giving the mean
#'   and sd, for fitted values and the order of the states.
#' @param discrete Flag: whether the data are counts.
#' @param family A result of `custom_family()`.
#' @param theta Numeric matrix of states by parameters, with column names.
#' @return `custom_family()` gives a family, and `emit_custom()` an emission.
#' @family emissions
#' @examples
#' exponential <- custom_family("exponential",
#'   log_density = function(y, theta) dexp(y, theta[["rate"]], log = TRUE),
#'   fit = function(y, weights) c(rate = 1 / weighted.mean(y, weights))
#' )
#' fit_mixture(islands, components = 2, family = exponential)
#' @export
custom_family <- function(name, log_density, fit, cdf = NULL, quantile = NULL,
                          draw = NULL, moments = NULL, discrete = FALSE) {
  check_required(c("name", "log_density", "fit"))
  if (!is.character(name) || length(name) != 1) {
    abort("`name` must be one string.")
  }
  functions <- list(
    log_density = log_density, fit = fit, cdf = cdf, quantile = quantile,
    draw = draw, moments = moments
  )
  optional <- vapply(functions, is.null, NA) & seq_along(functions) > 2
  wrong <- names(which(!vapply(functions, is.function, NA) & !optional))
  if (length(wrong) > 0) abort("`", wrong[1], "` must be a function.")
  structure(
    c(
      list(name = name), functions,
      discrete = check_flag(discrete, "discrete")
    ),
    class = "latentts_family"
  )
}

#' @rdname custom_family
#' @export
emit_custom <- function(family, theta) {
  check_required(c("family", "theta"))
  new_emission("custom", list(theta = theta, definition = family))
}

#' @param definition A `latentts_family`.
#' @noRd
custom_table <- function(definition) {
  if (!inherits(definition, "latentts_family") || !is.list(definition)) {
    abort("`family` must come from `custom_family()`.")
  }
  by_state <- function(...) call_by_state(definition, ...)
  list(
    name = "custom", label = definition$name, discrete = definition$discrete,
    parameters = "theta", ranges = "real", least_distinct = 1,
    check_data = if (definition$discrete) check_counts else identity,
    validate = function(fields) {
      theta <- check_finite(fields[["theta"]], "theta")
      if (!is.matrix(theta)) {
        abort("`theta` must be a matrix of states by parameters.")
      }
      list(
        theta = `colnames<-`(theta, colnames(fields$theta)),
        definition = definition
      )
    },
    moments = function(emission) {
      values <- apply(
        emission$theta, 1, definition$moments %||% function(theta) c(NA, NA)
      )
      list(mean = as.double(values[1, ]), sd = as.double(values[2, ]))
    },
    log_density = function(emission, k, y) {
      by_state("log_density", emission, k, y)
    },
    log_cdf = if (!is.null(definition$cdf)) {
      function(emission, k, y, lower) {
        p <- by_state("cdf", emission, k, y)
        log(pmax(if (lower) p else 1 - p, 1e-300))
      }
    },
    quantile = function(emission, k, p) by_state("quantile", emission, k, p),
    draw = function(emission, states) by_state("draw", emission, states, 0)
  )
}

#' @param emission An `emit_custom`.
#' @param y Numeric vector.
#' @return A matrix of times by states, NA where `y` is.
#' @noRd
custom_densities <- function(emission, y) {
  size <- nrow(emission$theta)
  table <- matrix(NA_real_, length(y), size)
  seen <- !is.na(y)
  table[seen, ] <- family_of(emission)$log_density(
    emission, rep(seq_len(size), each = sum(seen)), rep(y[seen], size)
  )
  table
}

#' The user's weighted fit for each state; NA where that fails
#' @param definition A `latentts_family`.
#' @param y Numeric vector.
#' @param weights Numeric matrix of times by states.
#' @noRd
custom_fits <- function(definition, y, weights) {
  seen <- !is.na(y)
  do.call(rbind, lapply(asplit(weights[seen, , drop = FALSE], 2), function(w) {
    theta <- definition$fit(y[seen], c(w))
    if (!is.numeric(theta) || length(theta) == 0) {
      abort(
        "The ", definition$name,
        " family's `fit` must give a named numeric vector."
      )
    }
    theta
  }))
}

#' A problem's `run` for a family written in R: EM, with the chain's M-step in
#' C++
#' @param model An `hmm_model` or `mixture_model`.
#' @param free Named list of logical masks.
#' @noRd
custom_runner <- function(model, free) {
  force(list(model, free))
  own <- seq_along(model$emission$theta)
  one_run <- function(parameters, series, settings) {
    once <- utils::modifyList(
      settings, list(accelerate = FALSE, tol = 0, max_iter = 0)
    )
    chain_run <- function(parameters, steps) {
      now <- model_from_flat(parameters, model)
      spec <- discrete_spec(now, free[-1], "em", series = series)
      with_table <- with_tables(now$emission, series)
      discrete_runner(spec)(
        cbind(parameters[-own]), with_table, replace(once, "max_iter", steps)
      )[[1]]
    }
    run <- chain_run(parameters, 0)
    while (run$status == "max_iter" && length(run$trace) <= settings$max_iter) {
      now <- model_from_flat(parameters, model)
      weights <- hmm_pass(now, series, "smoothed")$probs
      theta <- custom_fits(model$emission$definition, c(series$values), weights)
      theta <- ifelse(
        is.finite(theta) & colSums(weights) > 1e-10, theta, now$emission$theta
      )
      proposal <- c(theta, chain_run(parameters, 1)$parameters)
      after <- chain_run(proposal, 0)
      gain <- after$loglik - run$loglik
      if (!isTRUE(gain > -1e-9 * abs(run$loglik))) {
        run$status <- "likelihood_decreased"
        break
      }
      parameters <- proposal
      run <- utils::modifyList(after, list(trace = c(run$trace, after$loglik)))
      if (gain <= settings$tol && settings$tol > 0) run$status <- "converged"
    }
    utils::modifyList(run, list(parameters = parameters))
  }
  function(starts, series, settings) {
    lapply(
      asplit(starts, 2), function(start) one_run(c(start), series, settings)
    )
  }
}

#' Call one of the user's functions once for each state in `k`
#' @param definition A `latentts_family`.
#' @param what String: the function's name.
#' @param emission A `latentts_emission`.
#' @param k Integer vector of states.
#' @param x Numeric vector: the function's first argument.
#' @noRd
call_by_state <- function(definition, what, emission, k, x) {
  f <- definition[[what]] %||% abort(
    "The ", definition$name, " family has no `", what,
    "`, which this needs. ",
    "Give it to `custom_family()`."
  )
  size <- max(length(k), length(x))
  k <- rep_len(k, size)
  result <- rep_len(as.double(x), size)
  for (at in split(seq_len(size), k)) {
    value <- f(
      if (what == "draw") length(at) else result[at],
      emission$theta[k[at[1]], ]
    )
    if (!is.numeric(value) || length(value) != length(at) || anyNA(value)) {
      abort(
        "The ", definition$name, " family's `", what,
        "` must give one number, not NA, for each value."
      )
    }
    result[at] <- value
  }
  result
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
