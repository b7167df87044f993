# A chain is the law of a model's discrete state. Each kind is a class with
# methods of `parameter_blocks()` and of the generics here, and has a namesake
# in src/chain/. Shared code knows two of its blocks by name, where it has them:
# the `initial` law, and the `transition` with a row for each origin.

#' @param kind String: the C++ chain's name.
#' @param memory String: for how long a state matters. It is "none", the whole
#'   "sequence", or from one "time" to the next.
#' @param ... The chain's own fields, all named. Shared code reads `stationary`;
#'   `covariates`, a formula; the `noun` for a state; `cost`, as for a family;
#'   and, if only some `methods` can fit it, the words for the `obstacle` to the
#'   others.
#' @param class String: its class, less `_chain`.
#' @noRd
new_chain <- function(kind, memory, ..., class = kind) {
  `class<-`(list(kind = kind, memory = memory, ...), paste0(class, "_chain"))
}

#' @param model A `latentts_model` with a discrete state.
#' @noRd
chain_of <- function(model) UseMethod("chain_of")

#' Whether a case weight is that of a whole sequence
#' @inheritParams chain_of
#' @noRd
counts_whole <- function(model) chain_of(model)$memory != "none"

#' Whether each row has a weight of its own
#' @inheritParams check_series
#' @noRd
is_frequency_table <- function(model, series) {
  !is.null(series$extra[["cases"]]) && !counts_whole(model)
}

#' The places of a chain's parameters in its model's table
#' @param table List from `parameter_table()`.
#' @param chain List from `new_chain()`.
#' @noRd
chain_places <- function(table, chain) {
  flatten(table$places[names(parameter_blocks(chain))])
}

#' The state that owns each parameter of the observation model, or else 0
#' @inheritParams chain_places
#' @noRd
state_owners <- function(table, chain) {
  recall("owners", list(table$places, chain), {
    owner <- block_column(table, function(block, at) {
      own <- length(block$states) == 1
      if (own) slice.index(as.array(at), block$states) else 0
    })
    replace(owner, chain_places(table, chain), 0)
  })
}

#' The flat parameters of a chain in which two states, copied from one, share
#' its probabilities
#' @param halved Logical vector: those states.
#' @inheritParams chain_start
#' @noRd
halved_states <- function(chain, halved, series) UseMethod("halved_states")

#' @export
halved_states.default <- function(chain, halved, series) {
  flatten(lapply(parameter_blocks(chain), function(block) {
    block$value / rep(1 + halved, each = length(block$value) / length(halved))
  }))
}

#' The flat parameters of a chain like this one that moves roughly so
#' @param chain List from `new_chain()`.
#' @param transition,shares A transition matrix, and each state's share of time.
#' @param series A `latentts_series` with the chain's design, if it has one.
#' @noRd
chain_start <- function(chain, transition, shares, series) {
  UseMethod("chain_start")
}

#' Print a chain with the states that it visits
#' @param columns Named list of vectors: each state's other parameters.
#' @param digits Integer: significant digits.
#' @noRd
show_chain <- function(chain, columns, digits) UseMethod("show_chain")

#' A named list of vectors that a summary shows for each state
#' @noRd
chain_summary <- function(chain) UseMethod("chain_summary")

#' @export
chain_summary.default <- function(chain) list()

#' The series, with what the chain reads from a formula's data
#' @param y Data frame of the series' rows.
#' @param gaps Logical matrix: where a response's covariates were missing.
#' @param observed Flag: FALSE for times to come.
#' @noRd
read_chain <- function(chain, series, y, gaps, observed) UseMethod("read_chain")

#' @export
read_chain.default <- function(chain, series, y, gaps, observed) {
  mark_unknown(series, gaps, FALSE)
}

#' Refuse a series that doesn't suit the chain
#' @param fitting Flag: whether the chain is to be estimated from it.
#' @noRd
check_chain <- function(chain, series, fitting) UseMethod("check_chain")

#' @export
check_chain.default <- function(chain, series, fitting) {
  if (!is.null(series$extra$chain)) refuse_chain_design()
}

#' Warn of anything amiss in a fitted chain
#' @param task List from `fitted_task()`.
#' @noRd
review_chain <- function(chain, task) UseMethod("review_chain")

#' @export
review_chain.default <- function(chain, task) NULL

refuse_chain_design <- function() {
  abort("The chain's coefficients don't match the columns of its design.")
}

#' A chain like this one whose first state has another law
#' @param law Numeric vector of probabilities.
#' @noRd
starting_from <- function(chain, law) {
  if (chain$memory == "time") {
    chain[c("initial", "stationary")] <- list(law, FALSE)
  }
  if (chain$memory == "sequence") chain$weights <- law
  chain
}

#' Paths of the state at a series' times, one simulation after another
#' @param nsim Integer.
#' @inheritParams chain_start
#' @noRd
draw_chain <- function(chain, series, nsim) UseMethod("draw_chain")

#' @export
draw_chain.default <- function(chain, series, nsim) {
  size <- NROW(parameter_blocks(chain)[[1]]$value)
  spec <- discrete_spec(chain, size, list())
  cpp_simulate_chain(as_query(spec, flat_parameters(chain), series), nsim)
}

#' The same onward from the end of some data
#' @inheritParams draw_chain
#' @param ahead A `latentts_series` of the times to come.
#' @param law,posterior Functions: of the law of the first of those, and of
#'   paths over them that are drawn given the data. The second is the slower.
#' @noRd
draw_later <- function(chain, ahead, nsim, law, posterior) {
  UseMethod("draw_later")
}

#' @export
draw_later.default <- function(chain, ahead, nsim, law, posterior) {
  if (chain$memory != "none") chain <- starting_from(chain, law())
  draw_chain(chain, ahead, nsim)
}

#' A chain as the C++ entry points take it
#' @inheritParams chain_start
#' @noRd
chain_spec <- function(chain) {
  list(kind = chain$kind, stationary = isTRUE(chain[["stationary"]]))
}

#' A chain and its responses as the C++ entry points take them
#' @param size Integer: the number of states.
#' @param responses List from `response_kernels()`.
#' @param task For a fit, its list from `new_task()`; for a question, NULL.
#' @noRd
discrete_spec <- function(chain, size, responses, task = NULL) {
  list(
    states = size, responses = responses,
    chain = chain_spec(chain),
    free = as.integer(task$table$free), leader = task$table$leader,
    method = task$method
  )
}

#' A question to C++ about some values of the parameters, on some data
#' @param spec List from `discrete_spec()`.
#' @param parameters Flat numeric vector.
#' @param series A `latentts_series`.
#' @noRd
as_query <- function(spec, parameters, series) {
  list(
    states = spec$states, responses = spec$responses, chain = spec$chain,
    parameters = parameters, series = series, options = engine_options()
  )
}

#' A problem's `run`
#' @param spec List from `discrete_spec()`.
#' @noRd
discrete_runner <- function(spec) {
  force(spec)
  function(starts, series, settings) {
    cpp_discrete_em(spec, series, starts, settings)
  }
}
