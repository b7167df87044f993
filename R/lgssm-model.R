#' Linear Gaussian state-space models
#'
#' A hidden vector \eqn{x_t} of `n` states is seen through `r` series:
#' \deqn{x_{t+1} = F x_t + N(0, U), \qquad y_t = G x_t + N(0, V).}{
#'   x[t+1] = F x[t] + N(0, U),    y[t] = G x[t] + N(0, V).}
#' Any covariance may be singular or zero, and a scalar stands for a 1 x 1
#' matrix.
#'
#' @section Intercepts and inputs:
#' Either equation may add an intercept, and known inputs \eqn{u_t} times a
#' matrix. Row \eqn{t} of the inputs drives the move into time \eqn{t}, and the
#' observation at \eqn{t}. Pass them as `inputs` beside `y`, and their future
#' values as `newdata`.
#'
#' @section Matrices that vary:
#' Each of the first four may be an array with a slice for each time. Slice
#' \eqn{t} of `transition` and `state_cov` takes the state from time \eqn{t} to
#' the next. With several sequences, each counts its slices from 1, unless there
#' is exactly one slice for each stacked row. A fit never estimates such an
#' array.
#'
#' @section A diffuse start:
#' `Inf` on the diagonal of `initial_cov` says that nothing is known of that
#' state. The filter treats the diffuse states' first values as the coefficients
#' of a regression, which it solves by QR (de Jong's method). So the results
#' don't depend on the states' order or units, and regressors that start late or
#' are nearly collinear at first lose no accuracy.
#'
#' Let \eqn{X} be the effect of the \eqn{d} diffuse states on the \eqn{N}
#' observations, and \eqn{S} the observations' covariance given those states.
#' With \eqn{e} the generalised least squares residuals, the diffuse
#' log-likelihood is that of the KFAS package:
#' \deqn{-\frac{1}{2} \left( (N - d) \log 2\pi + \log |S| + \log |X' S^{-1} X| +
#'   e' S^{-1} e \right).}{
#'   -((N - d) log(2 pi) + log|S| + log|X' S^-1 X| + e' S^-1 e) / 2.}
#' Multiplying a diffuse state's loadings by \eqn{c} lowers it by \eqn{\log c}.
#' With `conditional = TRUE` the log-likelihood is instead that of the later
#' observations given the first \eqn{d} that pin the states down, which no
#' scaling changes. Compare likelihoods only between models with the same
#' diffuse states and the same `conditional`.
#'
#' Those first observations have no forecast residual. Until the data determine
#' a state, its variance is `Inf` and its mean is arbitrary, and its covariance
#' with a determined state is given as 0. States whose effects on all the data
#' are collinear to 11 digits count as undetermined. A regressor that is nothing
#' but rounding, such as `sin(pi * t)`, can't be told from one in tiny units:
#' leave it out.
#'
#' @param transition Numeric `n` x `n` matrix, \eqn{F}; `n` is at most 200.
#' @param observation Numeric `r` x `n` matrix, \eqn{G}; `r` is at most 200.
#' @param state_cov Numeric `n` x `n` covariance matrix, \eqn{U}.
#' @param obs_cov Numeric `r` x `r` covariance matrix, \eqn{V}.
#' @param initial_mean,initial_cov The law of the state at the first
#'   observation: a numeric vector of length `n`, and an `n` x `n` covariance
#'   matrix. By default it is wholly diffuse.
#' @param fixed The model's structure: parameters that every fit from it holds,
#'   given as for [fit_lgssm()].
#' @param state_intercept,obs_intercept `NULL`, or numeric vectors of length `n`
#'   and `r`.
#' @param state_input,obs_input `NULL`, or numeric matrices of `n` and `r` rows,
#'   with a column for each input.
#' @param input_names `NULL`, or a character vector: the names by which the
#'   columns of `inputs` and `newdata` are matched. By default they are the
#'   column names of those matrices, or of the inputs that a fit is given.
#' @param conditional Flag: whether the likelihood conditions on the first
#'   observations, as described under "A diffuse start".
#' @return A plain list of class `lgssm_model`, with those fields and
#'   `format_version`.
#' @family models
#' @seealso [local_level()] and [local_trend()] for ready-made models.
#' @inherit fit_lgssm references
#' @examples
#' # An AR(2), observed without noise
#' model <- lgssm_model(
#'   transition = rbind(c(0.7, -0.2), c(1, 0)), observation = c(1, 0),
#'   state_cov = diag(c(0.2, 0)), obs_cov = 0
#' )
#' logLik(model, y = lh - mean(lh))
#' @export
lgssm_model <- function(transition, observation, state_cov, obs_cov,
                        initial_mean = 0, initial_cov = NULL, fixed = NULL,
                        state_intercept = NULL, state_input = NULL,
                        obs_intercept = NULL, obs_input = NULL,
                        input_names = NULL, conditional = FALSE) {
  check_required(c("transition", "observation", "state_cov", "obs_cov"))
  n <- check_count(NROW(transition), "nrow(transition)", 0, limits$dimension)
  transition <- check_matrix(transition, "transition", n, n)
  if (is.numeric(observation) && is.null(dim(observation))) {
    observation <- if (n == 1) cbind(observation) else rbind(observation)
  }
  r <- check_count(NROW(observation), "nrow(observation)", 0, limits$dimension)
  model <- new_model("lgssm_model", list(
    transition = transition,
    observation = check_matrix(observation, "observation", r, n),
    state_cov = check_covariance(state_cov, "state_cov", n),
    obs_cov = check_covariance(obs_cov, "obs_cov", r),
    initial_mean = check_initial_mean(initial_mean, n),
    initial_cov = check_initial_cov(initial_cov %||% diag(Inf, n), n),
    fixed = fixed
  ))
  drives <- list(
    state_intercept = state_intercept, state_input = state_input,
    obs_intercept = obs_intercept, obs_input = obs_input
  )
  if (any(lengths(drives) > 0, length(input_names) > 0)) {
    checked <- check_drives(drives, n, r)
    model[names(checked)] <- checked
    model$input_names <- check_input_names(input_names, drives, n_inputs(model))
  }
  if (check_flag(conditional %||% FALSE, "conditional")) {
    model$conditional <- TRUE
  }
  if (!is.null(fixed)) lgssm_movable(model)
  model
}

lgssm_fields <- c(
  "transition", "observation", "state_cov", "obs_cov", "initial_mean",
  "initial_cov"
)
lgssm_equations <- c(
  transition = "state_cov", observation = "obs_cov",
  initial_mean = "initial_cov"
)
lgssm_covariances <- unname(lgssm_equations)

lgssm_kind <- function() {
  c(lgssm_questions(), list(
    title = function(model) {
      paste0(
        "Linear Gaussian state-space model with ",
        count_of(nrow(model$transition), "state"), " and ",
        nrow(model$observation), " series"
      )
    },
    show = show_lgssm,
    validate = function(model) {
      fields <- unclass(model)[names(formals(lgssm_model))]
      if (!is.null(fields$input_names) && input_names_stale(fields)) {
        fields["input_names"] <- list(NULL)
      }
      do.call(lgssm_model, `names<-`(fields, NULL), quote = TRUE)
    },
    parameters = lgssm_parameters,
    with_parameters = function(model, parameters) {
      parameters$initial_cov[is.infinite(model$initial_cov)] <- Inf
      constant <- lengths(parameters) > 0
      model[names(parameters)[constant]] <- parameters[constant]
      model
    },
    movable = lgssm_movable,
    df = function(model, free) {
      count <- sum(unlist(free, use.names = FALSE))
      for (mask in free[lgssm_covariances]) {
        if (is.matrix(mask)) count <- count - sum(mask[upper.tri(mask)])
      }
      count
    },
    check_data = check_lgssm_data,
    degeneracy = function(series) {
      paste0(
        "the variance of series ", series, " collapsed, so that some of its ",
        "values are fitted exactly and the likelihood means nothing. Hold ",
        "`obs_cov` with `fixed`, or use fewer states."
      )
    },
    roles = function(model) {
      stats::setNames(rep("covariance", 3), lgssm_covariances)
    },
    estimation = lgssm_estimation_problem,
    regressions = lgssm_regressions,
    forecast = forecast_lgssm,
    stream = lgssm_stream,
    details = lgssm_details,
    panels = lgssm_panels
  ))
}

#' A model's parameters in the order that C++ keeps them, each equation's
#' intercept and inputs after its matrix
#' @param model An `lgssm_model`.
#' @noRd
lgssm_names <- function(model) {
  all <- c(
    "transition", lgssm_drives[1:2], "observation", lgssm_drives[3:4],
    lgssm_fields[3:6]
  )
  all[all %in% names(model)]
}

#' The coefficients in the equation of `map`, of those `present`
#' @param map String.
#' @param present Character vector.
#' @noRd
equation_maps <- function(map, present) {
  drives <- list(
    transition = lgssm_drives[1:2], observation = lgssm_drives[3:4]
  )
  intersect(c(map, drives[[map]]), present)
}

#' The parameters, with an empty vector for each matrix that varies
#' @param model An `lgssm_model`.
#' @noRd
lgssm_parameters <- function(model) {
  parameters <- unclass(model)[lgssm_names(model)]
  parameters[lengths(lapply(parameters, dim)) == 3] <- list(numeric())
  parameters
}

#' @param model An `lgssm_model`.
#' @param series A `latentts_series`.
#' @noRd
check_lgssm_data <- function(model, series) {
  if (ncol(series$values) != nrow(model$observation)) {
    abort(
      "`y` has ", count_of(ncol(series$values), "column"), ", but the model ",
      "observes ", nrow(model$observation), " series. Give a row for each ",
      "time and a column for each series."
    )
  }
  check_slices(model, sequence_lengths(series))
  series
}

#' Whether slices follow the stacked rows; fails if there are too few
#' @param model An `lgssm_model`.
#' @param lengths Integer vector: the length of each sequence.
#' @noRd
check_slices <- function(model, lengths) {
  arrays <- unclass(model)[lgssm_fields[1:4]]
  arrays <- arrays[lengths(lapply(arrays, dim)) == 3]
  if (length(arrays) == 0) {
    return(FALSE)
  }
  slices <- vapply(arrays, function(x) dim(x)[3], 0L)
  stacked <- length(lengths) > 1 && any(slices == sum(lengths))
  times <- if (stacked) sum(lengths) else max(lengths)
  # The last time needs no transition.
  short <- which(
    slices < times - names(slices) %in% c("transition", "state_cov")
  )
  if (length(short) > 0) {
    abort(
      "`", names(slices)[short[1]], "` has ",
      count_of(slices[short[1]], "slice"),
      ", but there are ", big_number(times), " times. Give one for each."
    )
  }
  stacked
}
