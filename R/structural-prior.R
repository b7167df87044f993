# The prior and the penalty of a structural model.

#' @export
identified_task.structural_model <- function(model, task) task

#' @export
prior_pieces.structural_model <- function(model, task) {
  roles <- outline(model)$roles
  at <- function(...) which(roles %in% c(...) & task$table$free)
  sizes <- step_sizes(task[["rough"]] %||% task$series) * sqrt(
    variance_sizes(model, task$series)
  )
  whole <- polynomial_groups(roles, task$table$free)
  groups <- c(
    unname(Map(open_group, whole, names(whole))),
    lapply(at("period"), open_group, "positive", 2)
  )
  variances <- at("variance")
  lags <- setdiff(at("ar", "sar", "ma", "sma"), flatten(whole))
  frequencies <- list(powers = power_terms(at("period"), 1, 0, -2))
  list(
    shock_piece(variances, sizes[variances], task),
    spread_piece(at("size"), -1, 0.5, task, width = 1),
    normal_piece(lags, 1, task), flat_piece(at("coefficient"), task),
    new_piece(at("period"), 1, frequencies, least = 2 + 1e-6, groups = groups)
  )
}
