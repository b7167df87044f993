# The priors and the penalties of MAR and MARMA models.

#' @export
prior_pieces.mar_model <- function(model, task) {
  places <- task$table$places
  design <- own_design(model, series_head(task$series, 1e5))$values
  within <- vector_norm(sqrt(task$shares) * model$sd)
  lines <- c(places$intercept, places$ar, places[["coefficients"]])
  c(prior_pieces(chain_of(model), task), list(
    line_piece(lines, design[, -ncol(design), drop = FALSE], within, task),
    noise_piece(places$sd, 2, task)
  ))
}

#' @export
prior_pieces.marma_model <- function(model, task) {
  places <- task$table$places
  spread <- max(spread_of(sorted_sample(task$series)), model$sd)
  lags <- Map(function(at, kind, sign) {
    # The MA part of one component has twins that aren't invertible.
    alone <- nrow(at) == 1 && length(at) > 0 && all(task$table$free[c(at)]) &&
      all(Mod(polyroot(c(1, sign * task$table$value[c(at)]))) > 0.999)
    if (!alone) {
      return(lapply(asplit(at, 2), line_piece, NULL, 0.25, task))
    }
    list(new_piece(at, groups = list(open_group(c(at), kind))))
  }, places[c("ar", "ma")], c("polynomial", "reversed"), c(-1, 1))
  x <- series_head(task$series, 1e5)$extra$regressors
  lines <- c(places$intercept, places[["coefficients"]])
  c(lags$ar, lags$ma, prior_pieces(chain_of(model), task), list(
    line_piece(lines, if (!is.null(x)) cbind(1, x), spread, task),
    noise_piece(places$sd, 2, task)
  ))
}
