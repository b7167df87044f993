#' Linear Gaussian state-space models
#'
#' A hidden vector \eqn{x_t} of `n` states is seen through `r` series:
#' \deqn{x_{t+1} = F x_t + N(0, U), \qquad y_t = G x_t + N(0, V).}{
#'   x[t+1] = F x[t] + N(0, U),    y[t] = G x[t] + N(0, V).}
#' Any covariance may be singular or zero, and a scalar stands for a 1 x 1
#' matrix. Row or column names on any matrix name the states and series in every
#' result. A model takes the columns of its data by position.
#'
#' @section A noise loading, and a stationary start:
#' With a `noise_loading` \eqn{R}, a few shocks \eqn{e_t} move the state, as in
#' \eqn{x_{t+1} = F x_t + R e_t}{x[t+1] = F x[t] + R e[t]}, and `state_cov` is
#' their covariance. The MA part of an ARMA or VARMA model is written so.
#'
#' With `initial_cov = "stationary"`, the first state has the mean and
#' covariance that it would have if the model had run for ever with no inputs.
#' They follow the parameters as a fit changes them, and keep the transition
#' stable.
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
#' array, but it does estimate a number in `scales` that multiplies it.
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
#' @param transition Numeric `n` x `n` matrix, \eqn{F}; `n` is at most 800.
#' @param observation Numeric `r` x `n` matrix, \eqn{G}; `r` is at most 200.
#' @param state_cov Numeric `n` x `n` covariance matrix, \eqn{U}; or one with a
#'   row for each column of `noise_loading`.
#' @param obs_cov Numeric `r` x `r` covariance matrix, \eqn{V}.
#' @param initial_mean,initial_cov The distribution of the state at the first
#'   observation: a numeric vector of length `n`, and an `n` x `n` covariance
#'   matrix or `"stationary"`. By default it is wholly diffuse.
#' @param fixed The model's structure: parameters that every fit from it holds,
#'   given by names or logical masks as for [fit_lgssm()].
#' @param state_intercept,obs_intercept `NULL`, or numeric vectors of length `n`
#'   and `r`.
#' @param state_input,obs_input `NULL`, or numeric matrices of `n` and `r` rows,
#'   with a column for each input.
#' @param input_names `NULL`, or a character vector: the names by which the
#'   columns of `inputs` and `newdata` are matched. By default they are the
#'   column names of those matrices, or of the inputs that a fit is given.
#' @param conditional Flag: whether the likelihood conditions on the first
#'   observations, as described under "A diffuse start".
#' @param noise_loading `NULL`, or a numeric matrix of `n` rows, \eqn{R}.
#' @param scales `NULL`, or a named numeric vector, such as `c(obs_cov = 1)`, of
#'   factors that multiply matrices that vary over time. In `coef()`, that one
#'   is `obs_cov.scale`.
#' @param tied Parameters that are equal, and that every fit from the model
#'   keeps equal, given as for [fit_lgssm()].
#' @return A plain list of class `lgssm_model`, with those fields and
#'   `format_version`.
#' @family models
#' @seealso [local_level()] and [local_trend()] for ready-made models, and
#'   [fit_structural()] for models written as formulas.
#' @inherit fit_lgssm references
#' @examples
#' # An AR(2), observed without noise
#' model <- lgssm_model(
#'   transition = rbind(c(0.7, -0.2), c(1, 0)), observation = c(1, 0),
#'   state_cov = diag(c(0.2, 0)), obs_cov = 0
#' )
#' logLik(model, y = lh - mean(lh))
#'
#' # An ARMA(1, 1), from its stationary distribution
#' lgssm_model(
#'   transition = rbind(c(0.5, 1), 0), observation = c(1, 0), state_cov = 0.2,
#'   obs_cov = 0, initial_cov = "stationary", noise_loading = c(1, 0.3)
#' )
#' @export
lgssm_model <- function(transition, observation, state_cov, obs_cov,
                        initial_mean = 0, initial_cov = NULL, fixed = NULL,
                        state_intercept = NULL, state_input = NULL,
                        obs_intercept = NULL, obs_input = NULL,
                        input_names = NULL, conditional = FALSE,
                        noise_loading = NULL, scales = NULL, tied = NULL) {
  check_required(c("transition", "observation", "state_cov", "obs_cov"))
  n <- check_count(NROW(transition), "nrow(transition)", 0, limits$hidden)
  given <- list(
    transition = transition, observation = observation, state_cov = state_cov,
    obs_cov = obs_cov, initial_cov = initial_cov, noise_loading = noise_loading
  )
  transition <- check_matrix(transition, "transition", n, n)
  if (is.numeric(observation) && is.null(dim(observation))) {
    observation <- if (n == 1) cbind(observation) else rbind(observation)
  }
  r <- check_count(NROW(observation), "nrow(observation)", 0, limits$dimension)
  loading <- check_noise_loading(noise_loading, n)
  model <- new_model("lgssm_model", c(
    list(
      transition = transition,
      observation = check_matrix(observation, "observation", r, n),
      state_cov = check_covariance(
        state_cov, "state_cov", ncol(loading) %||% n
      ),
      obs_cov = check_covariance(obs_cov, "obs_cov", r)
    ),
    check_initial_law(initial_mean, initial_cov, n), list(fixed = fixed)
  ))
  model$noise_loading <- loading
  effects <- list(
    state_intercept = state_intercept, state_input = state_input,
    obs_intercept = obs_intercept, obs_input = obs_input
  )
  if (any(lengths(effects) > 0, length(input_names) > 0)) {
    checked <- check_effects(effects, n, r)
    model[names(checked)] <- checked
    count <- n_inputs(model)
    model$input_names <- check_input_names(input_names, effects, count)
  }
  if (check_flag(conditional %||% FALSE, "conditional")) {
    model$conditional <- TRUE
  }
  with_structure(with_dimnames(model, given), scales, tied)
}

#' @param loading The user's argument.
#' @param n Integer: the number of states.
#' @noRd
check_noise_loading <- function(loading, n) {
  if (is.null(loading)) {
    return(NULL)
  }
  if (is.vector(loading, "numeric") && n == 1) loading <- t(loading)
  count <- check_count(NCOL(loading), "ncol(noise_loading)", 1, limits$hidden)
  loading <- check_matrix(loading, "noise_loading", n, count)
  if (varies(loading)) {
    abort("`noise_loading` can't vary over time. Let `state_cov` vary instead.")
  }
  loading
}

#' A model with its `scales` and ties, and with all its structure checked
#' @param model An `lgssm_model`.
#' @param scales,tied The user's arguments.
#' @noRd
with_structure <- function(model, scales, tied) {
  if (length(scales) > 0) model$scales <- check_scales(scales, model)
  if (is_stationary_start(model)) plain_subject(model, NULL)
  structured <- length(model[["fixed"]]) + length(tied) > 0
  table <- if (structured) parameter_table(model)
  if (length(tied) > 0) {
    table <- tie_named(table, tied)
    check_ties(table)
    model$tied <- tie_labels(table)
  }
  model
}

#' @export
model_traits.lgssm_model <- function(model) list(kind = "lgssm", ordered = TRUE)

#' @export
rebuild.lgssm_model <- function(model) {
  fields <- unclass(model)[names(formals(lgssm_model))]
  if (!is.null(fields$input_names) && input_names_stale(fields)) {
    fields["input_names"] <- list(NULL)
  }
  do.call(lgssm_model, `names<-`(fields, NULL), quote = TRUE)
}

# No field follows from another.
#' @export
settle.lgssm_model <- function(model) model

#' @export
check_series.lgssm_model <- function(model, series) {
  if (ncol(series$values) != nrow(model$observation)) {
    abort(
      "`y` has ", count_of(ncol(series$values), "column"), ", but the model ",
      "observes ", nrow(model$observation), " series. Give a row for each ",
      "time and a column for each series."
    )
  }
  check_slices(model, sequence_lengths(series))
  with_series_names(model, series)
}
