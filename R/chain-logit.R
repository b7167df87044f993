# Covariates move the chain by a multinomial logit: P(state j at t | state i at
# t - 1) is proportional to exp(x[t]' b[i, j, ]), with b[i, i, ] = 0. A
# mixture's coefficients have no origin i, and b[1, ] = 0.

#' @param logits Numeric array: from by to by columns of the design, or for a
#'   mixture components by columns.
#' @param covariates A one-sided formula.
#' @param initial A probability vector, or NULL for a mixture.
#' @noRd
logit_chain <- function(logits, covariates, initial = NULL) {
  field <- if (is.null(initial)) "weights" else "transition"
  new_chain(paste0("logit_", field), if (is.null(initial)) "none" else "time",
    field = field, logits = logits, initial = initial, covariates = covariates,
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
    free = logit_references(x$logits) != seq_along(x$logits),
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
  c(constant_logits(odds, series$extra$chain), even)
}

#' @export
halved_states.logit_chain <- function(chain, halved, series) {
  shares <- 1 / (1 + halved)
  odds <- if (is.null(chain$initial)) shares else (1 + 0 * shares) %o% shares
  logits <- chain$logits + constant_logits(odds, series$extra$chain)
  c(logits - logits[logit_references(logits)], chain$initial * shares)
}

#' @export
show_chain.logit_chain <- function(chain, columns, digits) {
  logits <- chain$logits
  table <- matrix(logits, ncol = utils::tail(dim(logits), 1))
  moves <- seq_len(nrow(table))
  index <- arrayInd(moves, utils::head(dim(logits), -1))
  words <- if (varies(logits)) {
    columns$initial <- round(chain$initial, digits)
    list("state", "staying", paste("from", index[, 1], "to", index[, 2]))
  } else {
    list("component", "component 1", paste("component", index))
  }
  print(state_table(columns, words[[1]]), digits = digits)
  cat("\nLog-odds against ", words[[2]], ":\n", sep = "")
  rownames(table) <- words[[3]]
  colnames(table) <- rev(dimnames(logits))[[1]]
  shown <- which(logit_references(logits)[moves] != moves)
  print(table[shown[order(index[shown, 1])], , drop = FALSE], digits = digits)
}

#' @export
read_chain.logit_chain <- function(chain, series, y, gaps, observed) {
  lasting <- chain$memory != "none"
  moves <- later_rows(series) | !lasting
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
  x <- series_head(task$series, 1e5)$extra$chain
  if (any(moving)) list(line_piece(places[moving, ], x, NULL, task))
}

#' @export
regression_blocks.logit_chain <- function(model, task) {
  list(design_block(task$series, "chain", task$table$places[[model$field]]))
}

#' @export
check_chain.logit_chain <- function(chain, series, fitting) {
  shape <- dim(chain$logits)
  if (!identical(shape[length(shape)], ncol(series$extra$chain))) {
    refuse_chain_design()
  }
  check_cells(nrow(series$values), shape[1]^2, "moves")
}

# Covariates separate a move if its log-odds vary widely, and can double at no
# cost in likelihood.
#' @export
review_chain.logit_chain <- function(chain, task) {
  wide <- 20
  table <- task$table
  x <- task$series$extra$chain
  places <- matrix(table$places[[chain$field]], ncol = ncol(x))
  separated <- Find(function(at) {
    line <- x %*% table$value[at]
    if (!any(table$free[at]) || diff(range(line, na.rm = TRUE)) < wide) {
      return(FALSE)
    }
    doubled <- with_values(
      task$model, replace(table$value, at, 2 * table$value[at])
    )
    whole_loglik(doubled, task$series) > task$loglik - 1e-3
  }, asplit(places, 1))
  if (!is.null(separated)) {
    name <- parameter_names(table)[separated[length(separated)]]
    warn(
      "The covariates separate the states, so some log-odds, such as `", name,
      "`, have no finite maximum, and are just where the fit stopped. For a ",
      "moderate estimate, use `em_control(penalty = TRUE)`.",
      class = "separation"
    )
  }
}

#' Logit coefficients, measured from their reference
#' @param arg String: "transition" or "weights".
#' @param size Integer: the number of states.
#' @noRd
check_logits <- function(x, arg, size, covariates) {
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
  values <- values - values[logit_references(values)]
  structure(values, dimnames = dimnames(x))
}

#' For each coefficient, the place of its reference
#' @param x Array of coefficients.
#' @noRd
logit_references <- function(x) {
  index <- arrayInd(seq_along(x), dim(x))
  if (varies(x)) index[, 2] <- index[, 1] else index[, 1] <- 1
  array(seq_along(x), dim(x))[index]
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
  logits - logits[logit_references(logits)]
}
