#' Multivariate normal emissions
#'
#' For data with a column for each series. A row may be partly missing.
#' Residuals, fitted values and forecasts are those of each series on its own.
#'
#' In state \eqn{k}, a row is \eqn{N(\mu_k, \Sigma_k)}{N(mean[k, ], cov[, ,
#' k])}.
#'
#' @param mean Numeric matrix of states by series, at most 200.
#' @param cov Numeric array of series by series by states, or one matrix that
#'   all states share. None may be singular.
#' @param diagonal Flag: whether a fit keeps the covariances diagonal.
#' @return An emission, for [hmm_model()] or [mixture_model()].
#' @family emissions
#' @examples
#' fit_mixture(faithful, components = 2)
#' fit_mixture(faithful, components = 3, covariance = "shared")
#' @export
emit_mvnormal <- function(mean, cov, diagonal = FALSE) {
  check_required(c("mean", "cov"))
  emission <- new_emission(
    "mvnormal", list(mean = mean, cov = cov, diagonal = diagonal)
  )
  lapply(seq_len(n_states(emission)), state_root, emission = emission)
  emission
}

mvnormal_family <- function() {
  list(
    name = "mvnormal", label = "multivariate normal", discrete = FALSE,
    parameters = c("mean", "cov"), ranges = c("real", "covariance"),
    least_distinct = 2, check_data = identity, validate = validate_mvnormal,
    moments = function(emission) {
      margin <- mvnormal_margin(emission, 1)
      margin[c("mean", "sd")]
    },
    draw = function(emission, states) {
      y <- emission$mean[states, , drop = FALSE]
      for (k in sort(unique(states))) {
        rows <- which(states == k)
        noise <- matrix(stats::rnorm(length(rows) * ncol(y)), length(rows))
        y[rows, ] <- y[rows, ] + noise %*% state_root(emission, k)
      }
      y
    }
  )
}

#' @param fields Named list, not yet checked.
#' @noRd
validate_mvnormal <- function(fields) {
  mean <- check_finite(fields[["mean"]], "mean")
  if (!is.matrix(mean)) abort("`mean` must be a matrix of states by series.")
  width <- check_count(ncol(mean), "ncol(mean)", highest = limits$dimension)
  cov <- check_covariance(fields[["cov"]], "cov", width)
  if (varies(cov) && dim(cov)[3] != nrow(mean)) {
    abort(
      "`cov` has ", dim(cov)[3], " slices, but `mean` has ",
      count_of(nrow(mean), "state"), "."
    )
  }
  on_diagonal <- slice.index(cov, 1) == slice.index(cov, 2)
  check_entries(cov, cov > 0 | !on_diagonal, "cov", "have positive variances")
  diagonal <- check_flag(fields[["diagonal"]], "diagonal")
  if (diagonal) check_entries(cov, cov == 0 | on_diagonal, "cov", "be diagonal")
  list(mean = mean, cov = cov, diagonal = diagonal)
}

#' @param emission An `emit_mvnormal`.
#' @param k,j Integer: a state, or a series.
#' @noRd
state_cov <- function(emission, k) {
  cov <- emission$cov
  if (varies(cov)) matrix(cov[, , k], nrow(cov)) else cov
}

state_root <- function(emission, k) {
  tryCatch(chol(state_cov(emission, k)), error = function(error) {
    abort(
      "`cov` is singular in state ", k, ", which then has no density. Drop a ",
      "series that follows from the others."
    )
  })
}

mvnormal_margin <- function(emission, j) {
  states <- seq_len(nrow(emission$mean))
  variances <- vapply(states, function(k) state_cov(emission, k)[j, j], 0)
  list(family = "normal", mean = emission$mean[, j], sd = sqrt(variances))
}

#' @inheritParams state_cov
#' @param sums Matrix of the C++ statistics, with a row for each state.
#' @noRd
mvnormal_score <- function(emission, sums) {
  width <- ncol(emission$mean)
  slopes <- lapply(seq_len(nrow(sums)), function(k) {
    inverse <- noisy_inverse(state_cov(emission, k))
    spread <- inverse %*% matrix(sums[k, -(0:width + 1)], width) %*% inverse
    list(
      mean = c(inverse %*% sums[k, 1 + 1:width]),
      cov = (spread - sums[k, 1] * inverse) / 2
    )
  })
  cov <- lapply(slopes, `[[`, "cov")
  c(
    do.call(rbind, lapply(slopes, `[[`, "mean")),
    if (varies(emission$cov)) unlist(cov) else Reduce(`+`, cov)
  )
}
