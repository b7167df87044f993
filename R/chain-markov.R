# A Markov chain: P(state j at t + 1 | state i at t) = transition[i, j].

#' @param transition,initial A transition matrix and a probability vector.
#' @param stationary Flag: whether the second follows from the first.
#' @noRd
markov_chain <- function(transition, initial, stationary) {
  new_chain("markov", "time",
    transition = transition, initial = initial, stationary = stationary
  )
}

#' @export
parameter_blocks.markov_chain <- function(x) {
  x <- unclass(x)
  follows <- if (x$stationary) {
    list(from = "transition", derive = function(entries) {
      stationary_law(matrix(entries, sqrt(length(entries))), "Hold less of it.")
    })
  }
  list(
    transition = new_block(x$transition, "simplex",
      states = 1:2, free = !x$transition %in% 0, term = function(index) ""
    ),
    initial = new_block(x$initial, "simplex", follows = follows)
  )
}

#' @export
chain_start.markov_chain <- function(chain, transition, shares, series) {
  c(transition, rep(1 / length(shares), length(shares)))
}

#' @export
show_chain.markov_chain <- function(chain, columns, digits) {
  name <- if (chain$stationary) "initial (stationary)" else "initial"
  if (!anyNA(chain$initial)) columns[[name]] <- round(chain$initial, digits)
  print(state_table(columns, chain[["noun"]] %||% "state"), digits = digits)
  cat("\nTransition probabilities:\n")
  states <- seq_along(chain$initial)
  transition <- round(chain$transition, digits)
  dimnames(transition) <- list(paste("from", states), paste("to", states))
  print(format(transition, scientific = FALSE), quote = FALSE, right = TRUE)
}

#' @export
chain_summary.markov_chain <- function(chain) {
  law <- cpp_stationary_law(chain$transition)
  leaving <- rowSums(chain$transition * (1 - diag(length(chain$initial))))
  columns <- if (!is.null(law)) list(stationary = round(law, 10))
  c(columns, list(dwell = 1 / round(leaving, 12)))
}

#' @param transition A checked transition matrix.
#' @param mend String: what to do if there is no single such law.
#' @noRd
stationary_law <- function(transition, mend) {
  cpp_stationary_law(transition) %||% abort(
    "`transition` has no unique stationary distribution, as some of its ",
    "states never ",
    "lead to each other. ", mend
  )
}
