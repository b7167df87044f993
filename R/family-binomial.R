#' @rdname emit_negbin
#' @export
emit_binomial <- function(prob, size = 1) {
  check_required("prob")
  new_emission("binomial", list(prob = prob, size = size))
}

binomial_family <- function() {
  scalar_family(
    "binomial", c(prob = "probability"), "counts",
    links = c("logit", "probit", "cloglog"), trials = "size",
    cost = lane_cost(5, regression = 15), running = sums_kernel,
    kernel = binomial_kernel,
    d = function(y, p) stats::dbinom(y, p$size, p$prob, log = TRUE),
    p = function(y, p, lower) {
      stats::pbinom(y, p$size, p$prob, lower, log.p = TRUE)
    },
    q = function(level, p) stats::qbinom(level, p$size, p$prob),
    r = function(n, p) stats::rbinom(n, p$size, p$prob),
    moments = function(p) {
      list(mean = p$size * p$prob, sd = sqrt(p$size * p$prob * (1 - p$prob)))
    },
    constants = function(fields) {
      list(size = check_count(fields[["size"]] %||% 1, "size"))
    },
    widest = 2, few_values = TRUE, check_data = check_successes,
    read = read_successes, check_request = function(emission, request) {
      if (!isTRUE(all.equal(request$trials, 1))) {
        trials <- check_number(request$trials, "trials")
        check_agrees(trials, as.double(emission$size), "trials")
      }
    }
  )
}
register_family("binomial", binomial_family)

#' Single trials have an exact M-step that is quicker. A source's other parts
#' may have more
#' @inheritParams check_successes
#' @noRd
binomial_kernel <- function(emission, series, design) {
  single <- !is.null(series) && is.null(series$source) &&
    is_unstructured(emission) && all(series$extra[[design]][, 2] == 1)
  if (single) "bernoulli" else "binomial"
}

#' The series with its trials, if it has no more successes than those
#' @param series A `latentts_series` with one column.
#' @param emission An `emit_binomial`.
#' @param design String: the name of its design.
#' @noRd
check_successes <- function(series, emission, design) {
  series <- check_counts(series)
  series$extra[[design]] <- series$extra[[design]] %||%
    cbind(numeric(nrow(series$values)), trials = emission$size)
  refuse_values(
    series, series$values > series$extra[[design]][, 2],
    "be at most the number of trials",
    paste(
      "Give a fit `trials`, an emission `size`, or a formula",
      "`cbind(successes, failures)`."
    )
  )
  series
}

#' A response as `glm()` takes it: counts, a factor, or successes and failures
#' @param values The response in a model frame.
#' @inheritParams check_successes
#' @inheritParams stated_trials
#' @noRd
read_successes <- function(values, emission, formula, y) {
  if (is.factor(values)) {
    levels <- attr(formula, "ylevels") %||% levels(values)
    values <- level_codes(values, levels) > 1
  }
  values <- read_numbers(values, "The response")
  trials <- stated_trials(formula, y, emission$size)
  if (ncol(values) == 2) {
    trials <- ifelse(is.na(rowSums(values)), trials, rowSums(values))
    values <- values[, 1, drop = FALSE] + 0 * values[, 2]
  }
  check_open_trials(rep_len(trials, nrow(values)), is.na(values[, 1]))
  list(values = values, trials = trials)
}

#' Rows that have successes are checked with those, and the others here
#' @param trials Numeric vector.
#' @param open Logical vector: the rows that have none, as in a forecast.
#' @noRd
check_open_trials <- function(trials, open) {
  sound <- trials >= 0 & trials <= 2^53 & abs(trials - round(trials)) < 1e-8
  odd <- which(open & !sound)[1]
  if (!is.na(odd)) {
    abort(
      "The number of trials must be a whole number of at least 0, but is ",
      describe(trials[[odd]]), " in row ", odd, "."
    )
  }
}

#' The trials that a response such as `cbind(k, n - k)` shows, even with no `k`
#' @param formula A formula or its terms.
#' @param y Data frame.
#' @param otherwise Number, for rows where it doesn't.
#' @noRd
stated_trials <- function(formula, y, otherwise) {
  y <- without_integer64(y, all.vars(formula))
  total <- function(fill) {
    for (name in all.vars(formula[[2]])) {
      # A variable of the workspace must not stand in for one of the data.
      constant <- if (!name %in% attr(formula, "in_data")) {
        get0(name, environment(formula), "numeric")
      }
      if (is.null(y[[name]]) && length(constant) == 1) next
      y[[name]] <- ifelse(is.na(y[[name]] %||% NA), fill, y[[name]])
    }
    counts <- eval(formula[[2]], y, environment(formula))
    if (NCOL(counts) == 2) rowSums(counts)
  }
  totals <- attempt(suppressWarnings(cbind(total(0), total(1))))
  if (!is.numeric(totals)) {
    return(otherwise)
  }
  ifelse((totals[, 1] == totals[, 2]) %in% TRUE, totals[, 1], otherwise)
}
