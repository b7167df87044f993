# What each kind of component is. Each function here takes a component's
# settings and its name in the model, checks them, and returns a
# `new_component()`.

component_kinds <- function() {
  list(
    level = level_component, trend = trend_component,
    season = season_component, cycle = cycle_component,
    arima = arima_component, varying = varying_component,
    noise = noise_component, signal_noise = signal_noise_component,
    dispersion = dispersion_component, none = empty_component
  )
}

#' @param name,title Strings: for results, and for print.
#' @param states Character vector: the names of its states.
#' @param parameters Named list of `component_parameter()`s.
#' @param products Function that gives its `products()`, with its own states and
#'   parameters counted from one, and each weight a column of its regressors.
#' @param diffuse Logical, recycled over the states; the others start
#'   stationary.
#' @param outputs NULL for its first state; or a matrix with a row for each
#'   state, and a named column for each combination that is reported.
#' @param shocks NULL if its noises move the state along those, or a function of
#'   its parameters' values that gives such a matrix.
#' @param has_level Flag: whether it takes up any constant.
#' @noRd
new_component <- function(name, title, states, parameters, products,
                          diffuse = TRUE, outputs = NULL, shocks = NULL,
                          has_level = FALSE) {
  list(
    name = name, title = title, states = states, parameters = parameters,
    products = products, diffuse = rep_len(diffuse, length(states)),
    outputs = outputs %||% `colnames<-`(diag(1, length(states), 1), name),
    shocks = shocks, has_level = has_level
  )
}

#' @param label String.
#' @param role String: "variance", "share", "period", "size", or an ARIMA
#'   polynomial.
#' @param size Number: a variance's usual share of the data's moves.
#' @noRd
component_parameter <- function(label, role = "variance", size = 1) {
  list(label = label, role = role, size = size)
}

#' A list of one variance
#' @param name String: its owner's.
#' @inheritParams component_parameter
#' @noRd
variance_of <- function(name, size = 1) {
  parameter <- component_parameter(paste(name, "variance"), size = size)
  `names<-`(list(parameter), paste0(name, ".var"))
}

#' The noises of some states, whose variances are those of the `places`
#' @param states,places Integer vectors.
#' @noRd
noise_products <- function(states, places = 1) {
  products("state_cov", states, states, factors = places)
}

noise_component <- function(settings, name) {
  new_component(
    name, name, character(), variance_of(name),
    function() products("obs_var", 1, factors = 1),
    outputs = matrix(0, 0, 0)
  )
}

# Counts take their noise into the signal, as a state with no memory.
signal_noise_component <- function(settings, name) {
  new_component(
    "noise", "noise", "noise", variance_of("noise"),
    function() rbind(products("loading", 1), noise_products(1)),
    diffuse = FALSE
  )
}

dispersion_component <- function(settings, name) {
  size <- list(size = component_parameter("negative binomial size", "size"))
  new_component(
    name, name, character(), size, no_products, outputs = matrix(0, 0, 0)
  )
}

# A filter needs a state, even for a plain regression.
empty_component <- function(settings, name) {
  new_component(
    name, name, "(none)", list(), no_products,
    diffuse = FALSE, outputs = matrix(0, 1, 0)
  )
}

no_products <- function() products("obs_var", 1, coefficient = 0)

level_component <- function(settings, name) {
  new_component(name, name, name, variance_of(name), function() {
    rbind(products("transition", 1), products("loading", 1), noise_products(1))
  }, has_level = TRUE)
}

trend_component <- function(settings, name) {
  damped <- check_flag(settings[["damped"]], "damped")
  states <- c("level", "slope")
  parameters <- c(variance_of("level"), variance_of("slope", 0.01))
  if (damped) {
    parameters$slope.damping <- component_parameter("slope damping", "share")
  }
  own <- function() {
    rbind(
      products("transition", c(1, 1, 2), c(1, 2, 2), 1, c(0, 0, 3 * damped)),
      products("loading", 1), noise_products(1:2, 1:2)
    )
  }
  new_component(
    name, if (damped) "damped trend" else "trend", states, parameters, own,
    diffuse = c(TRUE, !damped), outputs = `colnames<-`(diag(2), states),
    has_level = TRUE
  )
}

season_component <- function(settings, name) {
  period <- check_number(settings[["period"]], "period", 2)
  if (!is.null(settings[["harmonics"]])) {
    return(harmonic_component(period, settings$harmonics, name))
  }
  if (period != round(period)) {
    abort(
      "A season's `period` of ", format(period), " is not whole. Round it, or ",
      "give the number of `harmonics`."
    )
  }
  lags <- seq_len(check_count(period, "period", 2, limits$hidden) - 2)
  own <- function() {
    rbind(
      products("transition", rep(1, period - 1), c(1, lags + 1), -1),
      products("transition", lags + 1, lags), products("loading", 1),
      noise_products(1)
    )
  }
  new_component(
    name, paste0("season (period ", period, ")"),
    c(name, sprintf("%s lag %d", name, lags)), variance_of(name, 0.2), own
  )
}

#' @param period Number.
#' @param harmonics The user's argument: a count, or several multiples.
#' @param name String.
#' @noRd
harmonic_component <- function(period, harmonics, name) {
  multiples <- check_harmonics(harmonics, period)
  # The fastest wave of an even period only changes sign, and needs one state.
  paired <- 2 * multiples != period
  first <- cumsum(1 + paired) - paired
  second <- first[paired] + 1
  states <- character(length(first) + length(second))
  states[first] <- paste(name, "harmonic", multiples)
  states[second] <- paste0(states[second - 1], "*")
  own <- function() {
    cosine <- cospi(2 * multiples / period)
    sine <- sinpi(2 * multiples[paired] / period)
    rbind(
      products(
        "transition", c(first, second, second - 1, second),
        c(first, second, second, second - 1),
        c(cosine, cosine[paired], sine, -sine)
      ),
      products("loading", 1 + 0 * first, first),
      noise_products(seq_along(states))
    )
  }
  new_component(
    name,
    paste0(
      "season (period ", format(period), ", ",
      count_of(length(multiples), "harmonic"), ")"
    ),
    states, variance_of(name, 0.01 / length(multiples)), own,
    outputs = matrix(
      1 * seq_along(states) %in% first, dimnames = list(NULL, name)
    )
  )
}

#' @inheritParams harmonic_component
#' @noRd
check_harmonics <- function(harmonics, period) {
  multiples <- if (length(harmonics) > 1 && is.numeric(harmonics)) {
    unique(vapply(unname(harmonics), check_count, 0L, "harmonics"))
  } else {
    seq_len(check_count(harmonics, "harmonics", 1, limits$hidden / 2))
  }
  if (2 * max(multiples) > period) {
    abort(
      "A season of period ", format(period), " has at most ",
      count_of(period %/% 2, "harmonic"), ", not ", max(multiples), "."
    )
  }
  multiples
}

cycle_component <- function(settings, name) {
  parameters <- c(
    list(
      component_parameter(paste(name, "period"), "period"),
      component_parameter(paste(name, "damping"), "share")
    ),
    variance_of(name)
  )
  names(parameters)[1:2] <- paste0(name, c(".period", ".damping"))
  own <- function() {
    rbind(
      products(
        "transition", c(1, 1, 2, 2), c(1, 2, 1, 2), c(1, 1, -1, 1),
        factors = cbind(rep(1, 4), 2), form = c(1, 2, 2, 1)
      ),
      products("loading", 1), noise_products(1:2, 3)
    )
  }
  new_component(
    name, "cycle", paste0(name, c("", "*")), parameters, own,
    diffuse = !check_flag(settings[["damped"]], "damped")
  )
}

varying_component <- function(settings, name) {
  states <- settings[["columns"]]
  sound <- is.character(name) && length(states) > 0 && usable_names(states)
  if (!sound) refuse_altered_structure()
  own <- function() {
    each <- seq_along(states)
    rbind(
      products("transition", each, each), noise_products(each),
      products("loading", 1 + 0 * each, each, weight = each)
    )
  }
  new_component(
    name, paste("coefficient of", name), states, variance_of(name, 0.02), own,
    outputs = `colnames<-`(diag(length(states)), states)
  )
}

refuse_altered_structure <- function() {
  abort(
    "The structural model has been altered. Only the values in its ",
    "`parameters` may be edited. Fit it again."
  )
}
