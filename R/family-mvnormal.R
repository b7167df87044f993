#' Multivariate normal emissions
#'
#' For data with a column for each series. A row may be partly missing.
#' Residuals, fitted values and forecasts are those of each series on its own.
#'
#' In state `k`, a row has the mean `mean[k, ]` and the covariance `cov[, , k]`.
#' With regressors in a formula, such as `cbind(a, b) ~ x`, each series' mean
#' follows a line in each state: see [emit_regression()].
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
  new_family(
    "multivariate normal", c(mean = "real", cov = "covariance"),
    least_distinct = 2, takes_matrix = TRUE, widest = Inf,
    stands_for = "normal", validate = validate_mvnormal,
    blocks = mvnormal_blocks, start = mvnormal_start,
    plainer = plainer_covariances,
    prior = mvnormal_prior, adapt = as_mvnormal_regression,
    validate_regression = validate_mvnormal_lines, regressed = regressed_means,
    running = function(emission) "mvnormal",
    check_request = check_covariance_form, check_search = check_not_collinear,
    width = function(emission) nrow(emission$cov),
    cost = function(emission) 4 + nrow(emission$cov) / 12,
    units = mvnormal_units,
    blank = function(family, size, y, request) {
      width <- check_count(NCOL(y), "ncol(y)", highest = limits$dimension)
      form <- check_choice(request$covariance, covariance_forms, "covariance")
      cov <- array(diag(width), c(width, width, size^(form != "shared")))
      remembered(emit_mvnormal, matrix(0, size, width), cov, form == "diagonal")
    },
    marginals = function(emission, design) {
      sd <- asplit(marginal_sds(emission), 2)
      Map(function(mean, sd) {
        constant_marginal(list(family = "normal", mean = c(mean), sd = c(sd)))
      }, asplit(emission$mean, 2), sd)
    },
    columns = function(emission) {
      table <- as.data.frame(cbind(emission$mean, marginal_sds(emission)))
      series <- seq_len(ncol(emission$mean))
      stats::setNames(table, c(paste0("mean", series), paste0("sd", series)))
    },
    correlations = function(emission) {
      covs <- lapply(
        seq_len(n_states(emission)), state_cov, emission = emission
      )
      if (any(vapply(covs, has_correlations, NA))) lapply(covs, stats::cov2cor)
    },
    draw_rows = function(emission, design, k) {
      with_noise(emission$mean[k, , drop = FALSE], emission, k)
    }
  )
}
register_family("mvnormal", mvnormal_family)

covariance_forms <- c("full", "diagonal", "shared")

#' @param y Numeric matrix of means.
#' @inheritParams state_cov
#' @param k Integer vector: each row's state.
#' @noRd
with_noise <- function(y, emission, k) {
  for (state in sort(unique(k))) {
    rows <- which(k == state)
    noise <- matrix(stats::rnorm(length(rows) * ncol(y)), length(rows))
    y[rows, ] <- y[rows, ] + noise %*% state_root(emission, state)
  }
  y
}

#' A stream, which has no `series`, measures a column by its start
#' @inheritParams normal_units
#' @param column Integer.
#' @noRd
mvnormal_units <- function(emission, series, column) {
  if (!is.null(series)) {
    return(data_units(series))
  }
  list(scale = min(marginal_sds(emission)[, column]), sd_floor = 0)
}

#' @param fields Named list, not yet checked.
#' @noRd
validate_mvnormal <- function(fields) {
  mean <- check_finite(fields[["mean"]], "mean")
  if (!is.matrix(mean)) abort("`mean` must be a matrix of states by series.")
  c(list(mean = mean), validate_covariances(fields, mean, "mean"))
}

#' The checked `cov` and `diagonal`
#' @inheritParams validate_mvnormal
#' @param mean Numeric array, of states by series and perhaps more.
#' @param arg String: its name.
#' @noRd
validate_covariances <- function(fields, mean, arg) {
  width <- check_count(
    ncol(mean), paste0("ncol(", arg, ")"), highest = limits$dimension
  )
  cov <- check_covariance(fields[["cov"]], "cov", width)
  if (varies(cov) && dim(cov)[3] != nrow(mean)) {
    abort(
      "`cov` has ", dim(cov)[3], " slices, but `", arg, "` has ",
      count_of(nrow(mean), "state"), "."
    )
  }
  on_diagonal <- slice.index(cov, 1) == slice.index(cov, 2)
  check_entries(cov, cov > 0 | !on_diagonal, "cov", "have positive variances")
  diagonal <- check_flag(fields[["diagonal"]], "diagonal")
  if (diagonal) check_entries(cov, cov == 0 | on_diagonal, "cov", "be diagonal")
  list(cov = cov, diagonal = diagonal)
}

#' @param emission An `emit_mvnormal`.
#' @param k Integer: a state.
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

#' A matrix of states by series
#' @inheritParams state_cov
#' @noRd
marginal_sds <- function(emission) {
  states <- seq_len(n_states(emission))
  variances <- lapply(states, function(k) diag(state_cov(emission, k)))
  sqrt(do.call(rbind, variances))
}

mvnormal_blocks <- function(emission) {
  cov <- emission$cov
  x <- emission[[1]]
  series <- function(index) series_terms(index, nrow(cov))
  blocks <- list(
    new_block(x, term = function(index) {
      term <- if (varies(x)) regressor_terms(x)[index[, 3]] else "mean"
      paste(series(index)[index[, 2]], term)
    }),
    new_block(cov, "covariance",
      states = if (varies(cov)) 3,
      free = c(diag(nrow(cov))) == 1 | !emission$diagonal,
      term = function(index) covariance_terms(index, series(index))
    )
  )
  stats::setNames(blocks, names(emission)[1:2])
}

#' @inheritParams scalar_start
#' @noRd
mvnormal_start <- function(emission, y, design) {
  ridge_share <- 0.05
  filled <- filled_values(list(values = y))
  kept <- diag(ncol(y)) | !emission$diagonal
  # A ridge of the variances alone would swamp the narrow directions.
  overall <- stats::cov(filled) * (kept + 1e-6 * diag(ncol(y)))
  ridge <- ridge_share * overall + diag(1e-280, ncol(y))
  centre <- colMeans(filled)
  centred <- filled - rep(centre, each = nrow(y))
  list(features = y, fit = function(weights, size) {
    weights <- weights + 1 / nrow(y)
    weights <- weights / rep(column_sums(weights), each = nrow(y))
    shifts <- crossprod(weights, centred)
    # Each row has some weight in every state, so this difference keeps digits.
    squares <- t(shifts[, row(ridge), drop = FALSE] * shifts[, col(ridge)])
    cov <- (cpp_weighted_products(centred, weights) - squares) * c(kept) +
      c(ridge)
    if (!varies(emission$cov)) {
      cov <- .colMeans(t(cov), size, length(cov) / size) |>
        matrix(length(ridge), byrow = TRUE)
    }
    means <- by_start(shifts + rep(centre, each = nrow(shifts)), size)
    rbind(means, matrix(cov, ncol = ncol(means)))
  })
}

#' @inheritParams scalar_prior
#' @noRd
mvnormal_prior <- function(emission, places, data, task) {
  within <- sqrt(c(task$shares %*% marginal_sds(emission)^2))
  x <- if (is_regression(emission)) data$design[, -(1:2), drop = FALSE]
  means <- Map(line_piece, asplit(places[[1]], 2), list(x), within, list(task))
  at <- places[[2]]
  c(
    means,
    noise_matrix_pieces(if (varies(at)) asplit(at, 3) else list(at), task)
  )
}

#' A shared covariance and diagonal ones, if those of an emission are full
#' @inheritParams state_cov
#' @noRd
plainer_covariances <- function(emission) {
  cov <- emission$cov
  if (!varies(cov) || emission$diagonal) {
    return(list())
  }
  embed <- function(x) replace(x, "cov", list(array(x$cov, dim(cov))))
  shared <- replace(emission, "cov", list(state_cov(emission, 1)))
  diagonal <- replace(emission, "diagonal", TRUE)
  diagonal$cov[slice.index(cov, 1) != slice.index(cov, 2)] <- 0
  lapply(list(shared, diagonal), function(x) list(emission = x, embed = embed))
}

#' Refuse a `covariance` that contradicts the emission of `start`
#' @inheritParams state_cov
#' @param request List of the user's arguments.
#' @noRd
check_covariance_form <- function(emission, request) {
  if (length(request$covariance) == 1) {
    slices <- length(emission$cov) / nrow(emission$cov)^2
    full <- !emission$diagonal && slices == n_states(emission)
    forms <- covariance_forms[c(full, emission$diagonal, slices == 1)]
    asked <- check_choice(request$covariance, covariance_forms, "covariance")
    if (!asked %in% forms) check_agrees(asked, forms, "covariance")
  }
}

#' @inheritParams state_cov
#' @param series A `latentts_series` of its columns.
#' @noRd
check_not_collinear <- function(emission, series) {
  y <- series_head(series, 1e4)$values
  y <- y[stats::complete.cases(y), , drop = FALSE]
  whole <- nrow(y) == nrow(series$values) && is.null(series$source)
  if (!emission$diagonal && whole && is_singular(stats::cov(y))) {
    abort(
      "The columns of `y` are collinear, or too short, so their covariance is ",
      "singular. Drop one, or use `covariance = \"diagonal\"`."
    )
  }
}
