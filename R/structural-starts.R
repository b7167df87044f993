# Starts for a structural model. Variances alone seldom have a second maximum;
# cycles and mixed ARMA parts often do, and get more starts.

#' @param roles Character vector of the parameters' roles.
#' @param table The model's list from `parameter_table()`.
#' @param states Integer: their number.
#' @noRd
wanted_structural <- function(roles, table, states) {
  unknown <- roles[is.na(table$value)]
  count <- function(...) sum(unknown %in% c(...))
  if (any(table$free & !is.na(table$value))) {
    return(1)
  }
  mixed <- min(count("ar"), count("ma")) + min(count("sar"), count("sma"))
  hidden <- count("variance") > 1 && count(
    "ar", "ma", "sar", "sma", "share"
  ) > 0
  # A trend may be smooth or rough, and a drifting coefficient may take its
  # place.
  rivals <- any(!names(unknown) %in% c("level.var", "noise.var") &
    unknown == "variance" & !startsWith(names(unknown), "season")) &&
    count("variance") > 1
  wanted <- 1 + 2 * rivals + 16 * count("period") + 5 * hidden +
    7 * min(mixed, 3) + 7 * (max(count("ma"), count("sma")) > 1)
  # Either the size or a variance may explain the spread of counts.
  wanted <- wanted + 2 * count("size") * (count("variance") > 0)
  # A second start finds a higher maximum on about one series in sixty.
  max(wanted, 1 + (count("variance", "ma", "sma") > 2 & states <= 30))
}

#' A matrix of starts, each with the best coefficients and overall scale
#' @param model A `structural_model`, with NA for what is unknown.
#' @param series A `latentts_series`.
#' @param given Numeric vector: the flat parameters, with NA likewise.
#' @param problem List from `climb_problem()`, evaluated only for regressors.
#' @param count Integer.
#' @noRd
structural_starts <- function(model, series, given, problem, count) {
  roles <- outline(model)$roles
  unknown <- is.na(given)
  y <- series$values[, 1]
  sizes <- step_sizes(series)^2 * variance_sizes(model, series)
  start <- function(i, periods) {
    values <- dynamic_start(roles, i, periods)
    at <- unknown & roles == "variance"
    values[at] <- sizes[at] * variance_shares(names(roles)[at], i)
    values[names(roles) == "(Intercept)"] <- mean(y, na.rm = TRUE)
    stationary_part(ifelse(unknown, values, given), roles, unknown)
  }
  starts <- reproducibly({
    periods <- if (any(roles[unknown] == "period")) likely_periods(series)
    matrix(vapply(seq_len(count), start, given, periods), length(given))
  })
  # Regressors may leave far less to explain than the data's moves suggest.
  scalable <- all(unknown | roles != "variance" | given == 0) &&
    n_regressors(model) > 0
  tuned_starts(
    starts, problem, series, which(unknown & roles == "coefficient"),
    which(unknown & roles == "variance" & scalable),
    sum(pmax(observed_counts(series) - sum(outline(model)$diffuse), 0))
  )
}

#' Each variance's usual size, for data whose moves have variance one
#' @inheritParams structural_starts
#' @noRd
variance_sizes <- function(model, series) {
  sizes <- vapply(outline(model)$parameters, `[[`, 0, "size")
  for (own in Filter(function(x) x$kind == "varying", model$components)) {
    at <- match(own$columns, attr(model$regression, "columns"))
    square <- mean(series$extra$regressors[, at]^2)
    name <- paste0(own$name, ".var")
    if (square > 0) sizes[name] <- sizes[name] / square
  }
  unname(sizes)
}

#' The first start shares the moves evenly. The next two give them to the slow
#' components or to the level, whose maxima may differ, and the rest at random
#' @param names Character vector: the unknown variances.
#' @param i Integer: the start.
#' @noRd
variance_shares <- function(names, i) {
  level <- names == "level.var"
  shares <- switch(min(i, 4),
    rep(1, length(names)),
    ifelse(names == "slope.var", 100, ifelse(level, 0.003, 0.1)),
    ifelse(level | names == "noise.var", 1, 0.003),
    10^stats::runif(length(names), -2.5, 0)
  )
  shares / length(names)
}

#' A start for every parameter but the variances
#' @inheritParams wanted_structural
#' @inheritParams variance_shares
#' @param periods Numeric vector from `likely_periods()`, or NULL.
#' @noRd
dynamic_start <- function(roles, i, periods) {
  values <- numeric(length(roles))
  at <- which(roles == "period")
  if (length(periods) > 0) {
    values[at] <- rep_len(periods, i + length(at))[i - 1 + seq_along(at)]
  }
  values[roles == "share"] <- c(0.9, 0.9, 0.7, 0.97)[(i - 1) %% 4 + 1]
  values[roles == "size"] <- c(10, 100, 1)[(i - 1) %% 3 + 1]
  for (pair in list(c("ar", "ma"), c("sar", "sma"))) {
    counts <- c(sum(roles == pair[1]), sum(roles == pair[2]))
    if (sum(counts) == 0) next
    start <- arma_start(counts, i)
    values[roles == pair[1]] <- start$ar
    values[roles == pair[2]] <- start$ma
  }
  values
}

#' Values whose free AR coefficients give way until the held ones leave each
#' part stationary
#' @param values Numeric vector.
#' @inheritParams wanted_structural
#' @param unknown Logical vector.
#' @noRd
stationary_part <- function(values, roles, unknown) {
  for (name in intersect(c("ar", "sar"), roles[!unknown])) {
    at <- roles == name
    for (trial in 1:200) {
      if (all(Mod(polyroot(c(1, -values[at]))) > 1.001)) break
      reach <- min(trial / 25, 2)
      values[at & unknown] <- stats::runif(sum(at & unknown), -reach, reach)
    }
  }
  values
}

#' Periods to try for a cycle: peaks of the spectrum of the data's moves and of
#' their departures from a line, in turn with a spread of others
#' @inheritParams variance_sizes
#' @noRd
likely_periods <- function(series) {
  rows <- sequence_rows(series)[[which.max(sequence_lengths(series))]]
  y <- filled_values(series)[rows, 1]
  peaks <- function(x) {
    size <- stats::nextn(4 * length(x))
    power <- Mod(stats::fft(c(x, numeric(size - length(x)))))[2:(size %/% 2)]
    tops <- which(diff(sign(diff(c(0, power, 0)))) < 0)
    size / utils::head(tops[order(-power[tops])], 2)
  }
  line <- stats::lm.fit(cbind(1, seq_along(y)), y)$residuals
  spread <- exp(seq(log(3), log(max(length(y) / 3, 6)), length.out = 5))
  found <- c(peaks(line), peaks(diff(y) - mean(diff(y))), spread)
  clamp(c(found, exp(stats::runif(40, log(2.2), log(length(y) + 3)))), 2.1, Inf)
}

#' Starts with their generalised least squares coefficients, and then with their
#' variances scaled to suit the residuals
#' @param starts Numeric matrix.
#' @inheritParams structural_starts
#' @param linear,variances Integer vectors of places.
#' @param count Number: the residuals' degrees of freedom.
#' @noRd
tuned_starts <- function(starts, problem, series, linear, variances, count) {
  runs <- function(full) {
    problem$evaluate(starts[problem$places, , drop = FALSE], series, full)
  }
  if (length(linear) > 0) {
    own <- match(linear, problem$places)
    starts[linear, ] <- starts[linear, ] + vapply(runs(TRUE), function(run) {
      information <- run$statistics$information[own, own, drop = FALSE]
      size <- sqrt(diag(information)) + 1e-150
      score <- run$statistics$score[own] * (size > 1e-150)
      least_norm(information / outer(size, size), score / size) / size
    }, 1 * own)
  }
  if (length(variances) > 0) {
    scales <- vapply(
      runs(FALSE), function(run) run$statistics$squares, 0
    ) / count
    scales[!is.finite(scales) | scales == 0] <- 1
    starts[variances, ] <- starts[variances, ] *
      rep(pmax(scales, 1e-10), each = length(variances))
  }
  starts
}
