# A Markov chain whose first state follows covariates: P(state k at a sequence's
# first row t) is proportional to exp(x[t]' b[k, ]), with b[1, ] = 0.

#' @param later The Markov or logit chain of its moves.
#' @inheritParams logit_chain
#' @noRd
first_logit_chain <- function(later, logits, covariates) {
  first <- logit_chain(logits, covariates)
  first[c("field", "design")] <- list("initial", "initial_design")
  later$stationary <- FALSE
  new_chain("logit_transition", "time",
    later = later, first = first, covariates = later[["covariates"]],
    obstacle = first$obstacle, methods = "em", cost = 30, class = "first_logit"
  )
}

#' @export
parameter_blocks.first_logit_chain <- function(x) {
  blocks <- parameter_blocks(x$later)
  blocks$initial <- parameter_blocks(x$first)$initial
  own <- blocks$initial$term
  blocks$initial$term <- function(index) paste("initial", own(index))
  blocks
}

#' @export
chain_start.first_logit_chain <- function(chain, transition, shares, series) {
  later <- chain_start(chain$later, transition, shares, series)
  c(utils::head(later, -length(shares)), numeric(length(chain$first$logits)))
}

#' @export
halved_states.first_logit_chain <- function(chain, halved, series) {
  later <- halved_states(chain$later, halved, series)
  c(
    utils::head(later, -length(halved)),
    halved_states(chain$first, halved, series)
  )
}

#' @export
show_chain.first_logit_chain <- function(chain, columns, digits) {
  chain$later$initial[] <- NA
  show_chain(chain$later, columns, digits)
  cat("\nLog-odds of the first state, against state 1:\n")
  show_logits(chain$first$logits, "state", digits)
}

#' @export
chain_summary.first_logit_chain <- function(chain) chain_summary(chain$later)

# Times to come need none of these covariates, unless they begin a sequence.
#' @export
read_chain.first_logit_chain <- function(chain, series, y, gaps, observed) {
  terms <- chain$first$covariates
  if (observed || all(all.vars(terms) %in% names(y))) {
    read <- !later_rows(series)
    series$extra$initial_design <-
      read_design(terms, formula_frame(terms, y), read)$x
  }
  read_chain(chain$later, series, y, gaps, observed)
}

#' @export
check_chain.first_logit_chain <- function(chain, series, fitting) {
  check_chain(chain$later, series, fitting)
  x <- series$extra$initial_design
  if (!is.null(x) || series$observed > 0) {
    check_chain(chain$first, series, fitting)
  }
  if (fitting && is.null(series$source)) {
    if (!any(later_rows(series))) {
      abort(
        "Every sequence has one row, so there are no transitions to estimate. ",
        "Use `fit_mixture()`, with these covariates as `weights`."
      )
    }
    firsts <- x[!later_rows(series), , drop = FALSE]
    if (qr(firsts, tol = 1e-10)$rank < ncol(x)) {
      abort(
        "`initial` has ", count_of(ncol(x), "coefficient"), " for each state, ",
        "which the first rows of ", count_of(nrow(firsts), "sequence"),
        " can't tell apart. Give `id`, and covariates that differ between ",
        "the sequences."
      )
    }
  }
}

#' @export
review_chain.first_logit_chain <- function(chain, task) {
  review_chain(chain$later, task) %||% review_chain(chain$first, task)
}

#' @export
prior_pieces.first_logit_chain <- function(model, task) {
  c(prior_pieces(model$later, task), prior_pieces(model$first, task))
}

#' @export
regression_blocks.first_logit_chain <- function(model, task) {
  c(regression_blocks(model$later, task), regression_blocks(model$first, task))
}

#' @export
draw_later.first_logit_chain <- function(chain, ahead, nsim, law, posterior) {
  ahead$extra$initial_design <- NULL
  draw_later(chain$later, ahead, nsim, law, posterior)
}

#' @export
draw_chain.first_logit_chain <- function(chain, series, nsim) {
  check_first_design(chain, series)
  NextMethod()
}

#' @inheritParams chain_start
#' @noRd
check_first_design <- function(chain, series) {
  if (!is.null(chain[["first"]]) && is.null(series$extra$initial_design)) {
    abort(
      "The first state follows covariates. Give them as `newdata`, in place ",
      "of `n_obs`."
    )
  }
}
