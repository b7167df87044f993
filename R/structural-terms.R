# The terms of a structural formula. Each function here has the user's
# arguments, and returns a `new_term()`. `period` defaults to the data's, which
# they are given as `frequency`.

#' What a model keeps of a term, and the values that the user gave it
#' @param kind String: a name of `component_kinds()`.
#' @param ... Its named settings.
#' @param values List of its parameters in order, each a number, NULL or NA.
#' @noRd
new_term <- function(kind, ..., values) {
  list(component = list(kind = kind, ...), values = values)
}

#' @param frequency Function that gives the data's period, or fails.
#' @noRd
structural_terms <- function(frequency) {
  list(
    level = function(var = NULL) new_term("level", values = list(var = var)),
    trend = function(level_var = NULL, slope_var = NULL, damped = FALSE) {
      damping <- if (is.numeric(damped)) damped
      damped <- if (is.null(damping)) damped else !identical(damping + 0, 1)
      values <- list(level_var = level_var, slope_var = slope_var)
      if (isTRUE(damped)) values["damped"] <- list(damping)
      new_term("trend", damped = damped, values = values)
    },
    season = function(period = frequency(), harmonics = NULL,
                      var = NULL) {
      if (missing(period) && is.null(harmonics)) period <- round(period)
      new_term(
        "season",
        period = period, harmonics = harmonics, values = list(var = var)
      )
    },
    cycle = function(period = NULL, damping = NULL, var = NULL) {
      new_term(
        "cycle",
        damped = !(is_number(damping) && damping == 1),
        values = list(period = period, damping = damping, var = var)
      )
    },
    arima = function(order = c(0, 0, 0), seasonal = c(0, 0, 0),
                     period = frequency(), ar = NULL, ma = NULL,
                     sar = NULL, sma = NULL, var = NULL) {
      if (is.list(seasonal)) {
        if (is_number(seasonal[["period"]])) period <- seasonal$period
        seasonal <- seasonal[["order"]]
      }
      given <- list(ar = ar, ma = ma, sar = sar, sma = sma)
      seasonal <- check_arima_order(seasonal, "seasonal")
      if (all(seasonal == 0)) period <- 1
      arima_term(
        order, seasonal, if (missing(period)) round(period) else period, given,
        var
      )
    },
    varying = function(x, var = NULL) {
      new_term("varying", values = list(var = var))
    },
    noise = function(var = NULL) {
      dropped <- is_number(var) && var == 0
      if (!dropped) new_term("noise", values = list(var = var))
    },
    dispersion = function(size = NULL) {
      new_term("dispersion", values = list(size = size))
    }
  )
}

#' @param order,seasonal,period,var The user's arguments.
#' @param given Named list of the user's coefficients, with NA for free.
#' @noRd
arima_term <- function(order, seasonal, period, given, var) {
  order <- check_arima_order(order, "order")
  values <- Map(function(x, name, count) {
    if (!is.null(x) && (length(x) != count || !is.atomic(x))) {
      abort(
        "`", name, "` must have ", count_of(count, "value"), " for this ",
        "order, with NA for one to estimate. It is ", describe(x), "."
      )
    }
    x <- as.list(x %||% rep(NA, count))
    stats::setNames(x, rep(name, count))
  }, given, names(given), c(order[-2], seasonal[-2]))
  new_term(
    "arima",
    order = order, seasonal = seasonal, period = period,
    values = c(do.call(c, unname(values)), list(var = var))
  )
}

#' @param x The user's argument.
#' @param arg String: its name.
#' @noRd
check_arima_order <- function(x, arg) {
  if (!is.numeric(x) || length(x) != 3) {
    abort(
      "`", arg, "` must be three whole numbers, c(p, d, q), not ", describe(x),
      "."
    )
  }
  vapply(unname(x), check_count, 0L, arg, 0, limits$order)
}
