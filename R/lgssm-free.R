#' @param model An `lgssm_model`, with NA for values still to be found.
#' @param table Its list from `parameter_table()`.
#' @param diagonal The user's argument.
#' @noRd
keep_diagonal <- function(model, table, diagonal) {
  if (isTRUE(diagonal)) diagonal <- c("state_cov", "obs_cov")
  if (isFALSE(diagonal)) diagonal <- NULL
  for (name in diagonal) {
    name <- check_choice(name, lgssm_covariances, "diagonal")
    x <- model[[name]]
    if (!is.matrix(x)) next
    off <- row(x) != col(x)
    check_entries(x, x %in% c(0, NA) | !off, name, "be diagonal in `start`")
    table <- hold(table, table$places[[name]][off])
  }
  table
}

#' A table that holds what the method can't move
#' @inheritParams keep_diagonal
#' @param method String. An online fit holds the initial law.
#' @noRd
lgssm_table <- function(model, table, method) {
  table <- hold_zero_variances(table)
  if (method == "online" && streams_by_score(model)) {
    return(recursive_table(model, table))
  }
  if (method %in% c("forward", "online")) {
    check_forward_size(nrow(model$transition), "fifth")
  }
  if (method == "online") table <- online_table(model, table)
  # A loading or a stationary start says for itself what has no noise.
  if (!is.null(model[["noise_loading"]]) || is_stationary_start(model)) {
    return(table)
  }
  for (map in names(lgssm_equations)) {
    table <- hold_noiseless(model, table, map, method)
  }
  check_scale_is_set(model, by_block(table))
  table
}

#' A table that holds each variance of zero, and its covariances
#' @inheritParams keep_diagonal
#' @noRd
hold_zero_variances <- function(table) {
  hold(table, flatten(lapply(covariance_places(table), function(at) {
    zero <- table$value[diag(at)] %in% 0
    c(at[zero, ], at[, zero])
  })))
}

#' @inheritParams keep_diagonal
#' @noRd
online_table <- function(model, table) {
  varying <- varies(model$transition) || varies(model$observation)
  if (varying && any(unlist(by_block(table)[lgssm_effects]))) {
    abort(
      "Online EM can't estimate inputs beside a matrix that varies. ",
      "Use `method = \"em\"`."
    )
  }
  hold_named(table, "initial")
}

#' Hold, with a warning, what a fit can't move in one equation
#' @inheritParams lgssm_table
#' @param map String: the equation's matrix.
#' @noRd
hold_noiseless <- function(model, table, map, method) {
  free <- by_block(table)
  noise <- lgssm_equations[[map]]
  maps <- Filter(any, free[equation_maps(map, names(free))])
  if (varies(model[[noise]])) {
    if (length(maps) > 0 && method != "ml") {
      abort(
        "EM can't estimate `", names(maps)[1], "` while `", noise,
        "` varies over time. Hold it with `fixed`, or use `method = \"ml\"`."
      )
    }
    return(table)
  }
  online <- method == "online"
  zero <- diag(model[[noise]]) %in% 0
  stuck <- Map(function(mask, name) {
    mask & zero & (online | defines_state(model, free, name) %in% TRUE)
  }, maps, names(maps))
  if (any(unlist(stuck))) {
    before <- table$free
    table <- hold_named(table, stuck)
    held <- as_coefficients(table, before & !table$free)
    warn_of_stuck_entries(names(which(held)), noise)
  } else if (any(free[[noise]] & method != "ml", online & length(maps) > 0) &&
    is_singular(model[[noise]])) {
    warn(
      "EM can't move `", map, "` or `", noise, "` in the directions where `",
      noise, "` starts singular, so the fit keeps that constraint. To lift ",
      "it, start `", noise, "` at full rank.",
      class = "stuck", fields = list(parameters = c(map, noise))
    )
  }
  table
}

#' For each row of some coefficients, whether without noise it would only define
#' a state: as a lag of another, or as a reading whose scale a free variance
#' sets
#' @inheritParams keep_diagonal
#' @param free Named list of logical masks.
#' @param name String: the coefficients.
#' @noRd
defines_state <- function(model, free, name) {
  map <- if (startsWith(name, "state")) "transition" else name
  x <- model[[map]]
  if (!map %in% lgssm_fields[1:2] || varies(x)) {
    return(FALSE)
  }
  copied <- if (map == "transition") row(x) != col(x) else any(free$state_cov)
  # A row that the user has partly held is meant to be estimated.
  rowSums(x == 1 & copied) == 1 & rowSums(x != 0) == 1 &
    rowSums(free[[map]]) %in% c(0, ncol(x))
}

#' @param entries Character vector of the parameters held.
#' @param noise String: the covariance beside them.
#' @noRd
warn_of_stuck_entries <- function(entries, noise) {
  warn(
    "The fit can't move ", enumerate(utils::head(entries, 6), "`"),
    if (length(entries) > 6) ", among others", ", as `", noise,
    "` starts with a zero variance. To estimate what is now held, start ",
    "that variance above zero; otherwise name it in `fixed`.",
    class = "stuck", fields = list(parameters = entries)
  )
}

#' Refuse a diffuse state whose scale is free: shrinking its loadings would
#' raise the likelihood without bound
#' @inheritParams defines_state
#' @noRd
check_scale_is_set <- function(model, free) {
  if (!any(free$observation) || !any(free$state_cov)) {
    return(invisible())
  }
  pinned <- colSums(!free$observation & model$observation != 0) > 0
  loose <- is.infinite(diag(model$initial_cov)) & diag(free$state_cov) &
    colSums(free$observation) > 0 & !pinned
  if (any(loose)) {
    abort(
      "State ", which(loose)[1], " is diffuse and nothing sets its scale, so ",
      "the likelihood has no maximum. Hold a nonzero entry of its column of ",
      "`observation` with `fixed`, or give a finite `initial_cov`."
    )
  }
}

#' Refuse data too poor, or masks too large, for a fit
#' @inheritParams keep_diagonal
#' @param series A `latentts_series` that suits the model.
#' @param method String.
#' @noRd
check_lgssm_fittable <- function(model, series, table, method) {
  free <- by_block(table)
  # Only a free coefficient makes the score keep covariances of its state.
  kept <- method != "ml" || any(free$transition, free$observation)
  check_cells(
    nrow(series$values), nrow(model$transition)^(1 + kept), "covariances"
  )
  for (name in names(free)) {
    if (sum(free[[name]]) > limits$masked && !all(free[[name]])) {
      abort(
        "`", name, "` is partly fixed and has ", big_number(sum(free[[name]])),
        " free entries, past the limit of ", big_number(limits$masked),
        ". Free it all, or fewer.",
        class = "limit"
      )
    }
  }
  needed <- sum(diffuse_states(model)) +
    count_free(hold(table, named_places(table, "initial")))
  if (series$observed < needed) {
    abort(
      "`y` has ", count_of(series$observed, "observed value"), ", but this ",
      "model needs at least ", needed, ". Give more data, or hold parameters ",
      "with `fixed`."
    )
  }
  if (!any(free$obs_cov)) {
    return(invisible())
  }
  scan <- cpp_scan_values(series$values)
  varied <- scan[2, ] < scan[3, ]
  flat <- which(!varied & diag(free$obs_cov))[1]
  if (!is.na(flat)) {
    abort(
      if (length(varied) > 1) paste("Column", flat, "of "), "`y` is constant ",
      "or all NA, but its variance needs at least 2 distinct values. Give ",
      "more varied data, or hold `obs_cov` with `fixed`."
    )
  }
}
