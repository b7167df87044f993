#' A family of your own
#'
#' Defines a distribution for a single response in R code, to pass as `family`
#' to [fit_hmm()] or [fit_mixture()]. Each function takes one state's parameters
#' as `theta`, a named numeric vector. The family works beside other responses,
#' with covariates in the chain, with `fixed` or `tied`, and on a
#' [data_source()]. It takes no regressors of its own. Having no sufficient
#' statistics, it can't stream, and its methods are only `"em"` and `"forward"`.
#' A fit calls back into R, so it is slower, and runs on one thread.
#'
#' The M-step is your `fit`. Where that can't serve, because entries of `theta`
#' are held or tied, the data lie in a source, or `method = "forward"`, the fit
#' takes scoring steps on a numerical derivative of `log_density`, which must
#' then be smooth in `theta`. A fit may try a `theta` outside its range: there
#' `log_density` should give `NaN` or an error. A state whose density shrinks to
#' a spike on one value makes a fit degenerate, as for [emit_normal()].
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
#' @inheritParams emit_negbin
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
emit_custom <- function(family, theta, tied = NULL) {
  check_required(c("family", "theta"))
  new_emission("custom", list(theta = theta, definition = family, tied = tied))
}

user_family <- function() {
  by_state <- function(what) function(...) call_by_state(what, ...)
  new_family(
    "custom", c(theta = "real"),
    hidden = TRUE, can_tie = TRUE, validate = validate_custom,
    adapt = with_definition,
    units = function(emission, series, ...) {
      if (!emission$definition$discrete) replace(data_units(series), "scale", 1)
    },
    # Nothing says what a parameter's units are, so its prior allows for any.
    prior = function(emission, places, data, task) {
      spread <- spread_of(data$y[!is.na(data$y)])
      sizes <- pmax(apply(abs(emission$theta), 2, max), spread, 1)
      Map(line_piece, asplit(places[[1]], 2), list(NULL), sizes, list(task))
    },
    callbacks = custom_callbacks, log_density = by_state("log_density"),
    quantile = by_state("quantile"), draw = by_state("draw"),
    log_cdf = function(emission, k, y, lower) {
      p <- call_by_state("cdf", emission, k, y)
      log(pmax(if (lower) p else 1 - p, 1e-300))
    },
    moments = function(emission) {
      moments <- emission$definition$moments %||% function(theta) c(NA, NA)
      values <- apply(emission$theta, 1, moments)
      list(mean = as.double(values[1, ]), sd = as.double(values[2, ]))
    },
    blank = function(family, size, y, request) {
      y <- c(prepare_series(y)$values)
      theta <- custom_fits(family$definition, y, matrix(1, length(y), size))
      emit_custom(family$definition, theta)
    },
    start = function(emission, y, design) {
      overall <- custom_fits(emission$definition, c(y), matrix(1, nrow(y)))
      list(features = y, fit = function(weights, size) {
        theta <- custom_fits(emission$definition, c(y), weights + 1 / nrow(y))
        by_start(ifelse(is.finite(theta), theta, overall[col(theta)]), size)
      })
    }
  )
}
register_family("custom", user_family)

#' @param fields Named list, not yet checked.
#' @noRd
validate_custom <- function(fields) {
  definition <- fields[["definition"]]
  if (!inherits(definition, "latentts_family") || !is.list(definition)) {
    abort("`family` must come from `custom_family()`.")
  }
  theta <- check_finite(fields[["theta"]], "theta")
  if (!is.matrix(theta)) {
    abort("`theta` must be a matrix of states by parameters.")
  }
  colnames(theta) <- colnames(fields$theta)
  list(theta = theta, definition = definition)
}

#' @param family List from `new_family()`.
#' @param emission An `emit_custom`.
#' @noRd
with_definition <- function(family, emission) {
  definition <- emission$definition
  family$label <- definition$name
  if (is.null(definition$cdf)) family$log_cdf <- NULL
  if (isTRUE(definition$discrete)) {
    family[c("support", "discrete")] <- list("counts", TRUE)
    family$check_data <- check_counts
  }
  family
}

#' The functions that C++ calls back, each of a flat `theta` and the data
#' @inheritParams with_definition
#' @param fitting Flag: whether a `theta` outside the family just ends a run.
#' @noRd
custom_callbacks <- function(emission, fitting) {
  force(list(emission, fitting))
  at <- function(theta) {
    emission$theta[] <- theta
    emission
  }
  list(
    densities = function(theta, y, slopes) {
      evaluate <- if (fitting) trial_densities else custom_densities
      now <- at(theta)
      table <- evaluate(now, y) %||% matrix(-Inf, length(y), nrow(now$theta))
      c(table, if (slopes) custom_slopes(now, y, table))
    },
    accepts = function(theta, y) !is.null(trial_densities(at(theta), y)),
    fit = function(theta, y, weights) {
      as.double(custom_fits(emission$definition, y, weights))
    }
  )
}

#' A matrix of times by states, NA where `y` is
#' @inheritParams with_definition
#' @param y Numeric vector.
#' @noRd
custom_densities <- function(emission, y) {
  table <- matrix(NA_real_, length(y), nrow(emission$theta))
  seen <- which(!is.na(y))
  for (k in seq_len(ncol(table))) {
    table[seen, k] <- call_by_state("log_density", emission, k, y[seen])
  }
  table
}

#' The same, or NULL if the parameters lie outside the family
#' @inheritParams custom_densities
#' @noRd
trial_densities <- function(emission, y) {
  table <- attempt(suppressWarnings(custom_densities(emission, y)))
  if (is.numeric(table)) table
}

#' Such a matrix of central differences for each parameter, 0 where none exists.
#' A step shrinks until the log density is nearly straight along it, at its peak
#' @inheritParams custom_densities
#' @param table The densities themselves.
#' @noRd
custom_slopes <- function(emission, y, table) {
  relative_step <- 1e-5
  straight <- 1e-5
  theta <- emission$theta
  vapply(seq_along(theta), function(at) {
    k <- row(theta)[at]
    moved <- function(step) {
      theta[at] <- theta[at] + step
      emission$theta <- theta[k, , drop = FALSE]
      c(trial_densities(emission, y) %||% (NA * y))
    }
    size <- max(abs(theta[at]), 1e-3 * abs(theta), 1e-150)
    for (step in relative_step * size / 100^(0:7)) {
      up <- moved(step)
      down <- moved(-step)
      bend <- (up + down - 2 * table[, k])[which.max(table[, k])]
      if (isTRUE(abs(bend) < straight)) break
    }
    slopes <- (up - down) / (2 * step)
    replace(slopes, !is.finite(slopes), 0)
  }, y)
}

#' The user's weighted fit for each state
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

#' Call one of the user's functions once for each state in `k`
#' @param what String: the function's name.
#' @param emission A `latentts_emission`.
#' @param k Integer vector of states.
#' @param x Numeric vector: the function's first argument.
#' @noRd
call_by_state <- function(what, emission, k, x = 0) {
  definition <- emission$definition
  f <- definition[[what]] %||% abort(
    "The ", definition$name, " family has no `", what, "`, which this needs. ",
    "Give it to `custom_family()`."
  )
  size <- max(length(k), length(x)) * (length(x) > 0)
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
