# The ARIMA component. Its states are those of `stats::makeARIMA()`: an ARMA in
# Harvey's form, and then the past values that undo the differences.

arima_component <- function(settings, name) {
  order <- check_arima_order(settings[["order"]], "order")
  seasonal <- check_arima_order(settings[["seasonal"]], "seasonal")
  period <- check_count(
    settings[["period"]], "period", 1 + any(seasonal > 0), limits$hidden
  )
  counts <- c(
    ar = order[1], ma = order[3], sar = seasonal[1], sma = seasonal[3]
  )
  roles <- rep(names(counts), counts)
  names <- paste0(roles, sequence(counts))
  words <- c(ar = "AR", ma = "MA", sar = "seasonal AR", sma = "seasonal MA")
  parameters <- Map(
    component_parameter, paste(words[roles], sequence(counts)), roles
  )
  names(parameters) <- names
  ar <- lag_products(which(roles == "ar"), which(roles == "sar"), period)
  ma <- lag_products(which(roles == "ma"), which(roles == "sma"), period)
  size <- max(ar[, 1], ma[, 1] + 1)
  lags <- order[2] + period * seasonal[2]
  check_count(size + lags, "the number of states", 1, limits$hidden)
  loading <- c(
    1, numeric(size - 1), -differences(order[2], seasonal[2], period)
  )
  new_component(
    name,
    paste0(
      "ARIMA(", paste(order, collapse = ","), ")",
      if (period > 1) {
        paste0("(", paste(seasonal, collapse = ","), ")[", period, "]")
      }
    ),
    c(paste("arma", seq_len(size)), sprintf("arima lag %d", seq_len(lags))),
    c(parameters, variance_of(name)),
    function() arima_products(ar, ma, size, loading, length(roles) + 1),
    diffuse = seq_along(loading) > size,
    outputs = matrix(loading, dimnames = list(NULL, name)),
    shocks = function(values) {
      factors <- c(1, values)
      weights <- factors[ma[, 2] + 1] * factors[ma[, 3] + 1]
      moved <- outer(seq_along(loading), ma[, 1] + 1, `==`)
      `colnames<-`(moved %*% weights, name)
    },
    has_level = lags > 0
  )
}

#' The terms of a polynomial times a seasonal one: rows of the lag and the two
#' coefficients' places, with 0 for a coefficient of one
#' @param plain,seasonal Integer vectors of places.
#' @param period Integer.
#' @noRd
lag_products <- function(plain, seasonal, period) {
  i <- rep(0:length(plain), length(seasonal) + 1)
  j <- rep(0:length(seasonal), each = length(plain) + 1)
  cbind(i + period * j, c(0, plain)[i + 1], c(0, seasonal)[j + 1])
}

#' The coefficients of the differencing polynomial, after its leading one
#' @param plain,seasonal,period Integers.
#' @noRd
differences <- function(plain, seasonal, period) {
  coefficients <- 1
  for (lag in rep(c(1, period), c(plain, seasonal))) {
    coefficients <- c(
      coefficients, numeric(lag)
    ) - c(numeric(lag), coefficients)
  }
  coefficients[-1]
}

#' @param ar,ma Matrices from `lag_products()`.
#' @param size Integer: the number of ARMA states.
#' @param loading Numeric vector: the component in terms of all its states.
#' @param variance Integer: the place of the noise's variance.
#' @noRd
arima_products <- function(ar, ma, size, loading, variance) {
  ar <- ar[-1, , drop = FALSE]
  a <- rep(seq_len(nrow(ma)), nrow(ma))
  b <- rep(seq_len(nrow(ma)), each = nrow(ma))
  check_count(
    length(a), "the number of the MA part's terms", 1, limits$products
  )
  seen <- which(loading != 0)
  lags <- size + seq_len(length(loading) - size)
  rbind(
    products(
      "transition", ar[, 1], 1, ifelse(ar[, 2] * ar[, 3] > 0, -1, 1),
      ar[, -1, drop = FALSE]
    ),
    products("transition", seq_len(size - 1), seq_len(size - 1) + 1),
    if (length(lags) > 0) {
      products("transition", lags[1] + 0 * seen, seen, loading[seen])
    },
    products("transition", lags[-1], lags[-1] - 1),
    products("loading", 1 + 0 * seen, seen, loading[seen]),
    products(
      "state_cov", ma[a, 1] + 1, ma[b, 1] + 1,
      factors = cbind(
        variance, ma[a, -1, drop = FALSE], ma[b, -1, drop = FALSE]
      )
    )
  )
}
