# The fields of a state-space model, and how they fit together.

lgssm_fields <- c(
  "transition", "observation", "state_cov", "obs_cov", "initial_mean",
  "initial_cov"
)

lgssm_effects <- c(
  "state_intercept", "state_input", "obs_intercept", "obs_input"
)

lgssm_equations <- c(
  transition = "state_cov", observation = "obs_cov",
  initial_mean = "initial_cov"
)

lgssm_covariances <- unname(lgssm_equations)

# The arrays that C++ keeps, in its order, and the fields that make up each.
lgssm_arrays <- list(
  "transition", c("state_intercept", "state_input"),
  "observation", c("obs_intercept", "obs_input"),
  "state_cov", "obs_cov", "initial_mean", "initial_cov"
)

#' The parameters that a model has, in that order
#' @param model An `lgssm_model`.
#' @noRd
lgssm_names <- function(model) {
  all <- append(unlist(lgssm_arrays), "noise_loading", 6)
  all[all %in% c(names(model), "initial_mean")]
}

#' For each state, whether it starts diffuse
#' @param model An `lgssm_model`.
#' @noRd
diffuse_states <- function(model) {
  cov <- model$initial_cov
  n <- nrow(model$transition)
  if (is.matrix(cov)) cov[seq.int(1, n^2, n + 1)] %in% Inf else logical(n)
}

#' The coefficients in the equation of `map`, of those `present`
#' @param map String.
#' @param present Character vector.
#' @noRd
equation_maps <- function(map, present) {
  effects <- list(
    transition = lgssm_effects[1:2], observation = lgssm_effects[3:4]
  )
  maps <- c(map, effects[[map]])
  maps[maps %in% present]
}

#' @param model An `lgssm_model`.
#' @noRd
n_inputs <- function(model) {
  ncol(model[["state_input"]] %||% model[["obs_input"]]) %||% 0
}

#' Whether slices follow the stacked rows; fails if there are too few
#' @param model An `lgssm_model`.
#' @param lengths Integer vector: the length of each sequence.
#' @noRd
check_slices <- function(model, lengths) {
  arrays <- .subset(model, lgssm_fields[1:4])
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

future_slices_mend <- paste(
  "To forecast with a matrix that varies, add a slice for each step ahead to",
  "that matrix of the model, and pass the model with the data as `y`."
)
