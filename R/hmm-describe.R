# How mixtures and hidden Markov models are printed and summarised.

#' @export
model_title.discrete_model <- function(model) {
  memory <- chain_of(model)$memory
  paste0(
    capitalise(emission_label(model$emission)),
    if (memory == "time") {
      paste0(
        " hidden ", if (!is.null(model[["dwell"]])) "semi-", "Markov model"
      )
    } else {
      " mixture"
    }, " with ",
    count_of(n_states(model$emission), state_noun(model)),
    if (memory == "sequence") ", one for each sequence"
  )
}

#' @export
show_parameters.discrete_model <- function(model, digits) {
  show_chain(chain_of(model), emission_columns(model$emission), digits)
  show_correlations(model$emission, state_noun(model), digits)
}

#' @export
summary_tables.discrete_model <- function(model, series) {
  columns <- state_moments(model, series)
  if (!is.null(series)) {
    sums <- answer_stats(model, series, "smoother")
    columns$share <- proportions(sums$occupation)
    path <- answer_decode(model, series, "viterbi")
    counts <- rep_len(series$extra[["cases"]] %||% 1L, length(path))
    columns$decoded <- flatten(lapply(seq_along(columns$share), function(k) {
      sum(counts[which(path == k)])
    }))
  }
  columns <- c(columns, chain_summary(chain_of(model)))
  noun <- state_noun(model)
  if (length(columns) > 0) {
    `names<-`(list(state_table(columns, noun)), paste0(capitalise(noun), "s"))
  }
}

#' Each state's typical `mean` and `sd` in the first column of the data
#' @inheritParams discrete_query
#' @noRd
state_moments <- function(model, series) {
  emission <- marginals_of(model$emission, series)[[1]]$emission
  if (is_regression(emission)) {
    return(list())
  }
  size <- n_states(model$emission)
  family <- family_of(emission)
  own <- family$moments(emission)
  if (anyNA(own$mean)) {
    return(list())
  }
  moments <- lapply(own, function(x) .colMeans(x, length(x) / size, size))
  if (family$space$circular) {
    moments$mean <- apply(matrix(own$mean, ncol = size), 2, mean_direction)
  }
  moments
}

# By increasing mean, or failing that by the first parameter.
#' @export
state_order.discrete_model <- function(model, series) {
  keys <- state_moments(model, series)
  if (length(keys) == 0) {
    first <- Find(length, emission_parameters(model$emission))
    first <- first %||% seq_len(n_states(model$emission))
    first <- matrix(first, NROW(first))
    keys <- list(first %*% seq_len(ncol(first)))
  } else {
    space <- placed_responses(model$emission)[[1]]$family$space
    keys <- space$keys(keys, series$values[, 1])
  }
  order <- seq_along(keys[[1]])
  for (key in rev(keys)) order <- order[cpp_order(key[order])]
  order
}
