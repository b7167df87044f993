#' Probabilities against covariates
#'
#' For a model whose transitions or weights have covariates, this gives those
#' probabilities at chosen values of them. The stationary probabilities are the
#' long-run shares of the states, were the covariates to stay at those values.
#' `plot(fit, which = c("stationary", "transition"))` draws both.
#'
#' The limits are by the delta method, on the scale of the log-odds. They are
#' `NA` for a model, and for a fit whose log-odds have no standard errors.
#'
#' @param x A model or a fit.
#' @param newdata Data frame of the covariates.
#' @param type String. For a mixture, either gives its weights.
#' @param level Number between 0 and 1.
#' @inheritParams vcov.latentts_fit
#' @return A data frame with a row for each row of `newdata` and each `state`,
#'   or each pair of states `from` and `to`. It has the columns of `newdata`,
#'   and the `probability` with its limits `lower` and `upper`.
#' @family questions
#' @examples
#' vans <- fit_hmm(VanKilled ~ 1, 2, "poisson",
#'   data = Seatbelts, transition = ~PetrolPrice,
#'   control = em_control(penalty = TRUE)
#' )
#' chain_probabilities(vans, data.frame(PetrolPrice = c(0.09, 0.12)))
#' plot(vans, which = c("stationary", "transition"))
#' @export
chain_probabilities <- function(x, newdata,
                                type = c("stationary", "transition"),
                                level = 0.95, y = NULL) {
  check_required(c("x", "newdata"))
  type <- check_choice(type, c("stationary", "transition"), "type")
  level <- check_number(level, "level", 1e-6, 1 - 1e-9)
  chain <- moving_chain(model_of(x)) %||% abort(
    "This model's states follow no covariates. Read its probabilities from ",
    "the model itself."
  )
  check_frame(newdata)
  root <- logit_root(x, y, chain)
  curves <- chance_curves(chain, newdata, type == "stationary", root, level)
  size <- nrow(chain$logits)
  cells <- c(col(curves$estimate)) - 1L
  states <- if (ncol(curves$estimate) == size) {
    list(state = cells + 1L)
  } else {
    list(from = cells %% size + 1L, to = cells %/% size + 1L)
  }
  names(curves)[1] <- "probability"
  rows <- as.data.frame(newdata)[c(row(curves$lower)), , drop = FALSE]
  taken <- c(names(states), names(curves))
  names(rows) <- make.unique(c(taken, names(rows)))[-seq_along(taken)]
  `rownames<-`(cbind(rows, states, lapply(curves, c)), NULL)
}
