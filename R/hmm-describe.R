#' @param model An `hmm_model` or `mixture_model`.
#' @param what String: the kind of model.
#' @noRd
discrete_title <- function(model, what) {
  paste(
    capitalise(emission_label(model$emission)), what, "with",
    count_of(n_states(model$emission), kind_of(model)$noun)
  )
}

#' Each state's typical `mean` and `sd` in the first column of the data
#' @inheritParams discrete_statistics
#' @noRd
state_moments <- function(model, series) {
  margin <- margins_of(model$emission, series)[[1]]
  size <- n_states(model$emission)
  if (is_regression(margin$emission)) {
    return(list())
  }
  moments <- family_of(margin$emission)$moments(margin$emission)
  moments <- lapply(moments, function(x) colMeans(matrix(x, ncol = size)))
  if (anyNA(moments$mean)) list() else moments
}

#' Tables for a summary
#' @inheritParams discrete_statistics
#' @noRd
discrete_details <- function(model, series) {
  kind <- kind_of(model)
  size <- n_states(model$emission)
  columns <- state_moments(model, series)
  if (!is.null(series)) {
    occupation <- discrete_statistics(model, series, "smoother")$occupation
    columns$share <- occupation / sum(occupation)
    columns$decoded <- tabulate(decode_discrete(model, series, "viterbi"), size)
  }
  if (inherits(model, "hmm_model") && !has_covariates(model)) {
    law <- cpp_stationary_law(model$transition)
    columns$stationary <- if (!is.null(law)) round(law, 10)
    columns$dwell <- 1 / round(rowSums(model$transition * (1 - diag(size))), 12)
  }
  if (length(columns) > 0) {
    stats::setNames(
      list(state_table(columns, kind$noun)), paste0(capitalise(kind$noun), "s")
    )
  }
}

#' @param model An `hmm_model`.
#' @param digits Integer: significant digits.
#' @noRd
show_hmm <- function(model, digits) {
  initial <- list(round(model$initial, digits))
  names(initial) <- if (model$stationary) "initial (stationary)" else "initial"
  table <- state_table(c(emission_columns(model$emission), initial), "state")
  print(table, digits = digits)
  if (has_covariates(model)) {
    return(show_logits(model, digits))
  }
  cat("\nTransition probabilities:\n")
  states <- seq_along(model$initial)
  transition <- round(model$transition, digits)
  dimnames(transition) <- list(paste("from", states), paste("to", states))
  print(format(transition, scientific = FALSE), quote = FALSE, right = TRUE)
}

#' @inheritParams has_covariates
#' @param digits Integer: significant digits.
#' @noRd
show_logits <- function(model, digits) {
  logits <- kind_of(model)$chain(model)[[1]]
  table <- matrix(logits, ncol = utils::tail(dim(logits), 1))
  index <- arrayInd(seq_len(nrow(table)), utils::head(dim(logits), -1))
  dimnames(table) <- list(
    if (varies(logits)) {
      paste("from", index[, 1], "to", index[, 2])
    } else {
      paste("component", index)
    },
    utils::tail(dimnames(logits), 1)[[1]]
  )
  cat(
    "\nLog-odds against ", if (varies(logits)) "staying" else "component 1",
    ":\n",
    sep = ""
  )
  shown <- which(
    logit_references(logits)[seq_len(nrow(table))] != seq_len(nrow(table))
  )
  print(table[shown[order(index[shown, 1])], , drop = FALSE], digits = digits)
}
