# The fit of a hidden semi-Markov model, which starts from a Markov one.

#' The `transition` of a fit's model, and any `dwell`
#' @param family The user's `dwell`, or NULL.
#' @param transition That of `start`, or an even one.
#' @inheritParams with_covariates
#' @noRd
asked_stays <- function(family, transition, start, fields) {
  own <- start[["dwell"]]
  if (!is.null(family)) check_choice(family, names(dwell_families), "dwell")
  if (!is.null(own)) check_agrees(family, own$family, "dwell")
  if (!is.null(family %||% own) && !is.null(fields$covariates)) {
    refuse_moving_stays()
  }
  if (is.null(family) || !is.null(own)) {
    return(list(transition = transition, dwell = own))
  }
  if (nrow(transition) == 1) {
    abort("A semi-Markov chain needs at least two states. Leave `dwell` out.")
  }
  list(
    transition = leaving_chances(transition),
    dwell = geometric_dwell(family, transition)
  )
}

#' A problem whose first starts come from the maxima of a Markov chain. A window
#' would cut its stays short, so a long series is screened on its beginning
#' @param problem List from `discrete_problem()`.
#' @param task List from `new_task()`.
#' @noRd
with_stay_starts <- function(problem, task) {
  plain <- problem$starts
  times <- nrow(task$series$values)
  delayedAssign("pilots", markov_pilots(task))
  problem$starts <- function(count) {
    used <- utils::head(pilots$models, min(ceiling(count / 4), 3))
    own <- lapply(used, function(pilot) {
      stay_variants(
        best_labelling(pilot, task, pilots$series), task, pilots$series
      )
    })
    own <- matrix(as.double(flatten(own)), length(task$table$value))
    own <- own[, seq_len(min(count, ncol(own))), drop = FALSE]
    cbind(own, if (count > ncol(own)) plain(count - ncol(own)))
  }
  # Geometric stays are among the starts of any family that has them.
  least <- 1 + (task$model$dwell$family != "poisson")
  problem[c("subset", "screen_size", "wanted", "exhaustive")] <- list(
    series_head, 10000, clamp(12000 %/% times, least, 16), TRUE
  )
  problem[c("later_starts", "twinned_starts")] <- NULL
  problem$variants <- if (times <= long_stays_series) {
    function(run, count) shifted_starts(run$parameters, task, count)
  }
  problem
}

# The times from which a semi-Markov search must be thrifty.
long_stays_series <- 4000

#' The best `models` with a Markov chain, and the `series` that they are for. A
#' long one is searched only in part if that leaves no doubt of the states
#' @inheritParams with_stay_starts
#' @noRd
markov_pilots <- function(task) {
  model <- task$model
  model$dwell <- NULL
  model$transition[] <- NA
  emitted <- names(emission_blocks(model$emission))
  held <- by_block(task$table, task$held)[emitted]
  series <- series_head(task$series, 1e5)
  control <- em_control(tol = 1e-3, threads = task$control$threads)
  control$progress <- FALSE
  markov <- new_task(model, series, list(
    method = "em", control = control, fixed = if (any(task$held)) held
  ))
  search <- function(sample) {
    found <- maximise(model, replace(markov, "series", list(sample)))
    runs <- Filter(
      function(x) is.finite(x$loglik), c(list(found), found$others)
    )
    lapply(utils::head(runs, 3), function(run) {
      model_from_flat(loosened(run$parameters, markov$table, 1e-3), model)
    })
  }
  models <- if (nrow(series$values) > long_stays_series) {
    search(series_windows(series, long_stays_series / 2))
  }
  probs <- if (length(models) > 0) {
    attempt(answer_smooth(models[[1]], series)$probs)
  }
  plain <- is.matrix(probs) && sum(probs * (1 - probs)) < 0.003 * nrow(probs)
  list(models = if (plain) models else search(series), series = series)
}

#' Starts in which one state of a finished run has another shift. The rest of
#' the fit may have to move before that pays
#' @param parameters Flat numeric vector.
#' @inheritParams with_stay_starts
#' @param count Integer: the most starts.
#' @noRd
shifted_starts <- function(parameters, task, count) {
  model <- with_values(task$model, parameters, task$table)
  dwell <- model$dwell
  mean <- mean_dwell(dwell)
  variance <- pmax(dwell_variance(dwell), 0.3)
  shifts <- cbind(dwell$shift + 1, dwell$shift - 1, floor(mean - 0.5), 1)
  free <- task$table$free[task$table$places$dwell_shift]
  new <- shifts != dwell$shift & !t(apply(shifts, 1, duplicated))
  at <- utils::head(which(free & new & shifts >= 1), count)
  loose <- loosened(parameters, task$table, 0.01)
  vapply(at, function(i) {
    k <- row(shifts)[i]
    moved <- matched_dwell(
      dwell$family, shifts[i], max(mean[k], shifts[i] + 0.3), variance[k]
    )
    places <- task$table$places[paste0("dwell_", names(moved)[-1])]
    replace(loose, vapply(places, `[`, 0L, k), flatten(moved[-1]))
  }, parameters)
}

#' The model with Poisson stays, as a list of that smaller model or of none. It
#' is the negative binomial's limit, and a good start for the gamma
#' @param model A blank `hmm_model`.
#' @noRd
with_poisson_stays <- function(model) {
  family <- model[["dwell"]][["family"]] %||% "poisson"
  if (family == "poisson") {
    return(list())
  }
  shift <- model$dwell$shift
  model$dwell <- list(family = "poisson", shift = shift, lambda = NA * shift)
  list(list(model = model, embed = function(x) {
    own <- x$dwell
    x$dwell <- if (family == "negbin") {
      size <- rep(limits$dwell_shape, length(shift))
      list(family = family, shift = own$shift, mu = own$lambda, size = size)
    } else {
      matched_dwell(family, own$shift, mean_dwell(own), own$lambda)
    }
    flat_parameters(x)
  }))
}

#' A matrix of starts from one Markov fit
#' @inheritParams likely_dwells
#' @inheritParams with_stay_starts
#' @noRd
stay_variants <- function(pilot, task, series) {
  starts <- vapply(likely_dwells(pilot, series, task$model$dwell), function(x) {
    pilot[c("dwell", "transition")] <- list(
      x, leaving_chances(pilot$transition)
    )
    flat_parameters(pilot, task$table)
  }, task$table$value)
  constrain_starts(starts, task$table)
}

#' That fit with its states in the order that suits what the chain holds
#' @inheritParams stay_variants
#' @noRd
best_labelling <- function(pilot, task, series) {
  moves <- chain_places(task$table, chain_of(task$model))
  if (!any(task$held[moves]) || any(task$held[-moves])) {
    return(pilot)
  }
  order <- state_order(pilot, series)
  orders <- list(order)
  if (length(order) <= 4) {
    orders <- asplit(as.matrix(expand.grid(rep(list(order), length(order)))), 1)
    orders <- c(list(order), Filter(Negate(anyDuplicated), orders))
  }
  pilots <- lapply(orders, function(x) settle(select_states(pilot, unname(x))))
  logliks <- vapply(pilots, function(x) {
    start <- stay_variants(x, task, series)[, 1]
    answer_loglik(model_from_flat(start, task$model), series)
  }, 0)
  pilots[[which(logliks >= max(logliks) - 1e-6)[1]]]
}

#' A list of `dwell`s that could suit a series, the likeliest first
#' @param pilot A fitted `hmm_model` with a Markov chain.
#' @param series Its `latentts_series`.
#' @param blank The `dwell` to fit, with NA where it isn't held.
#' @noRd
likely_dwells <- function(pilot, series, blank) {
  family <- blank$family
  size <- nrow(pilot$transition)
  path <- answer_decode(pilot, series, "viterbi")
  sequence <- rep(seq_along(series$ends), sequence_lengths(series))
  runs <- rle(path + size * sequence)
  state <- factor((runs$values - 1) %% size + 1, seq_len(size))
  expected <- 1 / pmax(1 - diag(pilot$transition), 1e-6)
  moments <- mapply(function(x, expected) {
    # A few very short stays are more likely noise than the start of the law.
    short <- x < stats::median(x) / 4
    if (length(x) > 0 && mean(short) < 0.1) x <- x[!short]
    if (length(x) < 3) {
      return(c(1, expected, expected^2))
    }
    c(min(x), mean(x), stats::var(x))
  }, split(runs$lengths, state), expected)
  mean <- moments[2, ]
  variance <- moments[3, ]
  shift <- clamp(round(mean - variance), 1, pmax(moments[1, ] - 1, 1))
  held <- function(shift) ifelse(is.na(blank$shift), shift, blank$shift)
  list(
    matched_dwell(family, held(shift), mean, variance),
    geometric_dwell(family, pilot$transition),
    matched_dwell(family, held(1), 2 * expected, 2 * expected^2),
    matched_dwell(family, held(pmax(round(mean / 2), 1)), mean, variance / 2)
  )
}
