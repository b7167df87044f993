# The `tied` of a model whose regimes switch: names of what all regimes share,
# or arrays of labels. Either way a tie lies within one block.

#' The part of `tied` that is about the chain's coefficients
#' @param tied The model's.
#' @noRd
chain_ties <- function(tied) {
  if (is.list(tied)) {
    return(tied[names(tied) %in% "transition"])
  }
  named <- startsWith(as.character(tied), "transition:")
  c(
    tied[tied == "transition"], substring(tied[named], nchar("transition:") + 1)
  )
}

#' Blocks with the attribute by which a table ties them
#' @param blocks Named list of a model's `new_block()`s, less the chain's.
#' @param model That model.
#' @param own Named list of labels, with NA for none, that hold within a regime.
#' @noRd
with_regime_ties <- function(blocks, model, own = list()) {
  tied <- model[["tied"]]
  labels <- if (length(tied) + length(own) > 0) {
    Map(function(block, name) {
      block_labels(block, name, tied, own[[name]])
    }, blocks, names(blocks))
  }
  blocks <- c(blocks, parameter_blocks(chain_of(model)))
  labels <- Filter(function(x) !all(is.na(x)), labels)
  if (length(labels) > 0) attr(blocks, "tied") <- labels
  blocks
}

#' One block's labels, as text that no other block has unless `own` says so
#' @param block List from `new_block()`.
#' @param name String.
#' @inheritParams chain_ties
#' @param own Vector with an entry for each of the block's, or NULL.
#' @noRd
block_labels <- function(block, name, tied, own) {
  if (length(block$value) == 0) {
    return(NULL)
  }
  at <- as.array(replace(block$value, TRUE, seq_along(block$value)))
  regime <- c(slice.index(at, block$states))
  labels <- if (is.null(own)) NA * regime else paste(regime, own)
  labels[is.na(own)] <- NA
  if (is.list(tied)) {
    given <- if (name %in% names(tied)) {
      check_tie_labels(tied[[name]], at, name)
    }
    labels[!is.na(given)] <- paste(name, given[!is.na(given)])
  } else {
    shared <- rowSums(matrix(tie_words(block, name) %in% tied, length(at))) > 0
    # A lag beyond one component's order doesn't hold the others' at zero.
    if (name == "ar") shared <- shared & rep_len(block$free, length(at))
    within <- paste(name, stats::ave(regime, regime, FUN = seq_along))
    within[!is.na(own)] <- own[!is.na(own)]
    labels[shared] <- within[shared]
  }
  `dim<-`(labels, dim(block$value))
}

#' A matrix with a row of the names by which each entry of a block can be tied:
#' the block's, the entry's term, and any `short` term that the block gives
#' @inheritParams block_labels
#' @noRd
tie_words <- function(block, name) {
  terms <- function(term) {
    own <- stats::setNames(list(replace(block, "term", list(term))), name)
    parameter_terms(cpp_parameter_table(own))
  }
  if (length(block$value) == 0) {
    return(name)
  }
  cbind(name, terms(block$term), terms(block[["short"]]))
}

#' All those names, for the observation model's blocks
#' @param model A model whose regimes switch.
#' @noRd
known_tie_words <- function(model) {
  blocks <- parameter_table(replace(model, "tied", NULL), FALSE)$blocks
  blocks <- blocks[!names(blocks) %in% names(parameter_blocks(chain_of(model)))]
  flatten(Map(tie_words, blocks, names(blocks)))
}

#' A model with its `tied` checked
#' @param model A model whose regimes switch, valid but for that.
#' @param tied The user's argument.
#' @param equal Flag: whether tied entries must be equal already.
#' @noRd
with_checked_ties <- function(model, tied, equal = TRUE) {
  model$tied <- NULL
  if (length(tied) == 0) {
    return(model)
  }
  names <- if (is.list(tied)) names(tied) else tied
  if (!is.character(names) || anyNA(names)) {
    abort(
      "`tied` must be names of parameters, or a named list of arrays of ",
      "labels, not ", describe(tied), "."
    )
  }
  table <- parameter_table(model, FALSE)
  chain <- chain_of(model)
  blocks <- setdiff(names(table$places), names(parameter_blocks(chain)))
  logits <- dimnames(chain[["logits"]])[[3]]
  unknown <- setdiff(names, c(
    blocks, if (!is.list(tied)) known_tie_words(model),
    if (!is.null(chain[["logits"]])) "transition",
    if (!is.list(tied)) sprintf("transition:%s", logits)
  ))
  if (any(unknown %in% names(table$places))) refuse_constant_ties()
  if (length(unknown) > 0) {
    abort(
      "`tied` names ", describe(unknown[1]), ", but the parameters that ",
      "regimes can share are ",
      enumerate(intersect(blocks, names(Filter(length, table$places))), "\""),
      "."
    )
  }
  model$tied <- tied
  if (equal) check_ties(parameter_table(model))
  model
}

#' A start that keeps the ties which a call asks for, by averaging
#' @inheritParams with_checked_ties
#' @noRd
with_asked_ties <- function(model, tied) {
  if (length(tied) == 0) {
    return(model)
  }
  model <- with_checked_ties(model, joined_ties(model[["tied"]], tied), FALSE)
  moving <- chain_ties(model$tied)
  if (length(moving) > 0) {
    model$transition <- tied_logits(model$transition, moving)
  }
  table <- parameter_table(model)
  held <- which(!parameter_table(model, FALSE)$free & !is_derived(table))
  averaged <- attempt(model_from_flat(tied_values(table, held), model))
  if (!inherits(averaged, "error")) {
    return(averaged)
  }
  # The average of stationary matrices may explode, so the first one serves.
  leaders <- setdiff(table$leader, table$leader[held])
  model_from_flat(tied_values(table, c(held, leaders)), model)
}

#' A smaller model, without any name in `tied` that it no longer has
#' @inheritParams with_checked_ties
#' @noRd
with_known_ties <- function(model) {
  if (!is.null(model[["tied"]])) {
    known <- model$tied %in% known_tie_words(model) |
      startsWith(model$tied, "transition")
    model$tied <- if (any(known)) model$tied[known]
  }
  model
}
