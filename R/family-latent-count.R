# The distribution of a count whose signal is normal, which is what a structural
# model of counts predicts. Each state has the signal's `centre` and `spread`,
# the `kind` of count, as a place in `count_families`, and its `size`.

# In the order of `CountFamily::Kind` in C++.
count_families <- c("poisson", "negbin", "binomial")

latent_count_family <- function() {
  new_family(
    "count", c(centre = "real", spread = "rate", kind = "real", size = "rate"),
    "counts",
    hidden = TRUE, moments = latent_count_moments,
    log_density = function(emission, k, y) mixed_counts(emission, k, y, 0),
    log_cdf = function(emission, k, y, lower) {
      mixed_counts(emission, k, y, if (lower) -1 else 1)
    },
    # Markov's inequality bounds it, given a signal that is seldom exceeded.
    quantile = function(emission, k, p) {
      z <- stats::qnorm((1 - p) / 2, lower.tail = FALSE)
      most <- 2 * exp(emission$centre[k] + z * emission$spread[k]) / (1 - p)
      bounded <- count_families[emission$kind[k]] == "binomial"
      c(0, ifelse(bounded, emission$size[k], pmin(ceiling(most), 1e300)))
    }
  )
}
register_family("latent_count", latent_count_family)

#' @param emission List of the family's parameters.
#' @param k,y Vectors of states and of counts.
#' @param tail Integer: -1 or 1 for the lower or upper tail, and 0 for the mass.
#' @noRd
mixed_counts <- function(emission, k, y, tail) {
  own <- lapply(emission[c("centre", "spread", "kind", "size")], `[`, k)
  cpp_mixed_counts(do.call(cbind, c(list(y), own)), tail)
}

#' @inheritParams mixed_counts
#' @noRd
latent_count_moments <- function(emission) {
  size <- emission$size
  kind <- emission$kind[1]
  if (count_families[kind] == "binomial") {
    # The means of p and of its square are the chances of one success in one
    # trial, and of two in two.
    power <- function(n) {
      laws <- cbind(n, emission$centre, emission$spread, kind, n)
      exp(cpp_mixed_counts(laws, 0))
    }
    mean <- power(1)
    square <- power(2)
    between <- ifelse(
      emission$spread > 1e-4, square - mean^2,
      (mean * (1 - mean) * emission$spread)^2
    )
    variance <- size * (mean - square) + size^2 * pmax(between, 0)
    return(list(mean = size * mean, sd = sqrt(pmax(variance, 0))))
  }
  mean <- exp(emission$centre + emission$spread^2 / 2)
  excess <- expm1(emission$spread^2)
  if (count_families[kind] == "negbin") excess <- excess + (1 + excess) / size
  list(mean = mean, sd = sqrt(mean + ifelse(excess > 0, mean^2 * excess, 0)))
}
