# Covariates move the chain by a multinomial logit: P(state j at t | state i at
# t - 1) is proportional to exp(x[t]' b[i, j, ]), with b[i, i, ] = 0. A
# mixture's coefficients have no origin i, and b[1, ] = 0. R/chain-logit-ties.R
# says where ties move the reference.

#' @param logits Numeric array: from by to by columns of the design, or for a
#'   mixture components by columns.
#' @param covariates A one-sided formula.
#' @param initial A probability vector, or NULL for a mixture.
#' @param tied Any ties, as for `logit_labels()`.
#' @noRd
logit_chain <- function(logits, covariates, initial = NULL, tied = NULL) {
  field <- if (is.null(initial)) "weights" else "transition"
  new_chain(paste0("logit_", field), if (is.null(initial)) "none" else "time",
    field = field, logits = logits, initial = initial, covariates = covariates,
    design = "chain", labels = logit_labels(logits, tied),
    obstacle = "covariates in the chain", methods = "em", cost = 9,
    class = "logit"
  )
}

#' @export
parameter_blocks.logit_chain <- function(x) {
  last <- length(dim(x$logits))
  columns <- dimnames(x$logits)[[last]] %||% seq_len(dim(x$logits)[last])
  block <- new_block(x$logits,
    states = seq_len(last - 1),
    free = logit_references(x$logits, x$labels) != seq_along(x$logits),
    tied = x$labels %||% 0L,
    term = function(index) paste("log-odds", columns[index[, last]])
  )
  c(
    stats::setNames(list(block), x$field),
    if (!is.null(x$initial)) list(initial = new_block(x$initial, "simplex"))
  )
}

#' @export
chain_start.logit_chain <- function(chain, transition, shares, series) {
  odds <- if (is.null(chain$initial)) shares else transition
  even <- rep(1 / length(shares), length(chain$initial))
  logits <- constant_logits(odds, series$extra[[chain$design]])
  c(from_references(logits, chain$labels), even)
}

#' @export
halved_states.logit_chain <- function(chain, halved, series) {
  shares <- 1 / (1 + halved)
  odds <- if (is.null(chain$initial)) shares else (1 + 0 * shares) %o% shares
  logits <- chain$logits + constant_logits(odds, series$extra[[chain$design]])
  c(from_references(logits, chain$labels), chain$initial * shares)
}

#' @export
show_chain.logit_chain <- function(chain, columns, digits) {
  moving <- varies(chain$logits)
  if (moving && !anyNA(chain$initial)) {
    columns$initial <- round(chain$initial, digits)
  }
  noun <- chain[["noun"]] %||% if (moving) "state" else "component"
  print(state_table(columns, noun), digits = digits)
  cat("\nLog-odds against ", if (moving) "staying" else "component 1", ":\n",
    sep = ""
  )
  show_logits(chain$logits, noun, digits)
}

#' @param logits Array of coefficients.
#' @param noun String.
#' @inheritParams show_chain
#' @noRd
show_logits <- function(logits, noun, digits) {
  logits <- from_references(logits)
  table <- matrix(logits, ncol = utils::tail(dim(logits), 1))
  moves <- seq_len(nrow(table))
  index <- arrayInd(moves, utils::head(dim(logits), -1))
  rownames(table) <- if (varies(logits)) {
    paste("from", index[, 1], "to", index[, 2])
  } else {
    paste(noun, index)
  }
  colnames(table) <- rev(dimnames(logits))[[1]]
  shown <- which(logit_references(logits)[moves] != moves)
  print(table[shown[order(index[shown, 1])], , drop = FALSE], digits = digits)
}

#' @export
read_chain.logit_chain <- function(chain, series, y, gaps, observed) {
  lasting <- chain$memory != "none"
  # A model may mark rows into which its chain makes no move.
  moves <- later_rows(series) & !(chain[["idle"]] %||% FALSE) | !lasting
  read <- if (lasting) informed_rows(series) & moves else seen_rows(series)
  frame <- formula_frame(chain$covariates, y)
  design <- read_design(chain$covariates, frame, read | !observed)
  series$extra$chain <- design$x
  mark_unknown(series, gaps, design$gaps & moves, lasting)
}

#' @export
prior_pieces.logit_chain <- function(model, task) {
  places <- task$table$places[[model$field]]
  places <- matrix(places, ncol = utils::tail(dim(places), 1))
  moving <- rowSums(array(task$table$free[c(places)], dim(places))) > 0
  x <- series_head(task$series, 1e5)$extra[[model$design]]
  if (any(moving)) list(line_piece(places[moving, ], x, NULL, task))
}

#' @export
regression_blocks.logit_chain <- function(model, task) {
  places <- task$table$places[[model$field]]
  list(design_block(task$series, model$design, places))
}

#' @export
check_chain.logit_chain <- function(chain, series, fitting) {
  shape <- dim(chain$logits)
  if (!identical(shape[length(shape)], ncol(series$extra[[chain$design]]))) {
    refuse_chain_design()
  }
  check_cells(nrow(series$values), shape[1]^2, "moves")
}

#' @export
review_chain.logit_chain <- function(chain, task) {
  x <- task$series$extra[[chain$design]]
  places <- matrix(task$table$places[[chain$field]], ncol = ncol(x))
  warn_of_separation(task, x, lapply(asplit(places, 1), t), "states")
}

#' Logit coefficients, measured from their reference
#' @param arg String: "transition", "weights" or "initial".
#' @param size Integer: the number of states.
#' @inheritParams logit_chain
#' @noRd
check_logits <- function(x, arg, size, covariates, tied = NULL) {
  if (!inherits(covariates, "formula") || length(covariates) != 2) {
    abort(
      "The covariates of `", arg,
      "` must be a one-sided formula, such as `~ x`."
    )
  }
  values <- check_finite(x, arg)
  shape <- rep(size, if (arg == "transition") 2 else 1)
  if (!identical(as.integer(utils::head(dim(values), -1)), as.integer(shape))) {
    abort(
      "With covariates, `", arg, "` must be a ",
      paste(c(shape, "columns"), collapse = " x "),
      " array of coefficients, not ", describe(x), "."
    )
  }
  dimnames(values) <- dimnames(x)
  labels <- logit_labels(values, tied)
  values <- from_references(values, labels)
  if (!is.null(labels)) {
    block <- new_block(values, tied = labels)
    check_ties(cpp_parameter_table(list(transition = block)))
  }
  values
}

#' Coefficients that give fixed probabilities, as nearly as a design can
#' @param probabilities A transition matrix, or a vector of weights.
#' @param x Numeric matrix: the design.
#' @noRd
constant_logits <- function(probabilities, x) {
  unit <- as.double(colnames(x) == "(Intercept)")
  if (!any(unit == 1)) unit <- stats::.lm.fit(x, rep(1, nrow(x)))$coefficients
  logits <- outer(log(pmax(probabilities, 1e-6)), unit)
  dimnames(logits) <- c(
    vector("list", length(dim(logits)) - 1), list(colnames(x))
  )
  from_references(logits)
}

#' A chain's probabilities as logits, if it is to have covariates that it lacks
#' @param chain A transition matrix, weights, or the logits of `start`.
#' @param fields List from `formula_fields()`, or NULL.
#' @param start A model, or NULL.
#' @noRd
with_covariates <- function(chain, fields, start) {
  if (is.null(fields$covariates) || is.null(fields$filled)) {
    return(chain)
  }
  frame <- formula_frame(fields$covariates, fields$filled)
  x <- read_design(fields$covariates, frame)$x
  check_rank(x)
  if (!is.null(start[["covariates"]])) {
    return(chain)
  }
  check_entries(
    chain, chain > 0, "start", "have no zero probabilities, with covariates"
  )
  constant_logits(chain, x)
}
