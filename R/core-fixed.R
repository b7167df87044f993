# The user's `fixed`, read into a parameter table.

#' A model with the values that `fixed` gives, and its table with those held
#' @param model A `latentts_model`, with NA for values still to be found.
#' @param fixed The user's argument.
#' @inheritParams parameter_terms
#' @return A list of `model`, `table`, and `held`, which marks what it named.
#' @noRd
apply_fixed <- function(model, fixed, columns = NULL) {
  table <- parameter_table(model)
  wanted <- read_fixed(table, fixed, state_noun(model), columns)
  given <- !is.na(wanted$value)
  if (any(given)) {
    model <- with_held_values(model, hold(table, wanted$held), wanted$value)
    table <- parameter_table(model)
  }
  lacking <- which(wanted$held & is.na(table$value) & !is_derived(table))
  if (length(lacking) > 0) {
    abort(
      "`fixed` holds `", parameter_names(table)[lacking[1]], "`, but there is ",
      "no value for it. Put the value in a list as `fixed`, or give `start`."
    )
  }
  list(model = model, table = hold(table, wanted$held), held = wanted$held)
}

#' @inheritParams apply_fixed
#' @param table The model's, with all that `fixed` names held.
#' @param values Numeric vector, with NA where none is given.
#' @noRd
with_held_values <- function(model, table, values) {
  given <- which(!is.na(values))
  shared <- values[given][match(table$leader, table$leader[given])]
  before <- table$value
  table$value <- ifelse(is.na(shared), table$value, shared)
  if (anyNA(table$value)) {
    model <- with_values(model, table$value)
  } else {
    flat <- constrain_starts(before, table)
    model <- validate_model(with_values(model, flat))
  }
  check_held(parameter_table(model), values)
  model
}

#' Refuse values that the model could not keep
#' @param table List from `parameter_table()`.
#' @inheritParams with_held_values
#' @noRd
check_held <- function(table, values) {
  # Probabilities typed to three digits are rescaled.
  slack <- ifelse(table$simplex > 0, 0.009, 0)
  lost <- which(abs(table$value - values) > slack)
  if (length(lost) > 0) {
    abort(
      "`fixed` can't hold `", parameter_names(table)[lost[1]], "` at ",
      describe(values[lost[1]]), ", as other parameters make it ",
      describe(table$value[lost[1]]), ". Use NA there."
    )
  }
}

#' For each parameter, whether `fixed` has it `held`, and any `value` it gives
#' @inheritParams check_held
#' @inheritParams apply_fixed
#' @param noun String or NULL: what the model calls a discrete state.
#' @noRd
read_fixed <- function(table, fixed, noun, columns = NULL) {
  if (is.character(fixed)) {
    fixed <- stats::setNames(rep(list(TRUE), length(fixed)), fixed)
  }
  if (length(fixed) > 0 && (!is.list(fixed) || is.null(names(fixed)))) {
    abort(
      "`fixed` must be names of parameters, or a named list of values or of ",
      "logical masks, not ", describe(fixed), "."
    )
  }
  held <- logical(length(table$value))
  value <- rep(NA_real_, length(held))
  for (i in seq_along(fixed)) {
    at <- named_places(table, names(fixed)[i], noun, columns)
    entry <- check_fixed_entry(fixed[[i]], at, names(fixed)[i])
    at <- at[if (is.logical(entry)) entry else !is.na(entry)]
    held[at] <- TRUE
    if (is.numeric(entry)) value[at] <- entry[!is.na(entry)]
  }
  list(held = held, value = value)
}

#' A table with more held at its present values
#' @inheritParams check_held
#' @param masks Names or logical masks, as `fixed` takes them.
#' @noRd
hold_named <- function(table, masks) {
  wanted <- read_fixed(table, masks, NULL)
  if (!all(is.na(wanted$value))) {
    abort("A model's own `fixed` takes names or logical masks, not values.")
  }
  hold(table, wanted$held)
}

#' The places of a block, a group of blocks, or a name, label or term
#' @inheritParams read_fixed
#' @param name String.
#' @noRd
named_places <- function(table, name, noun, columns = NULL) {
  groups <- attr(table$blocks, "groups")
  if (name %in% names(table$places)) {
    return(table$places[[name]])
  }
  if (name %in% names(groups)) {
    return(as.integer(flatten(table$places[groups[[name]]])))
  }
  labels <- parameter_labels(table, noun, columns)
  keys <- cbind(
    parameter_names(table), labels, parameter_terms(table, columns),
    parameter_labels(table, noun)
  )
  at <- which(rowSums(keys == name) > 0)
  if (length(at) == 0 || name == "") {
    abort(
      "`fixed` names ", describe(name), ", but this model's parameters are ",
      enumerate(names(table$places), "\""), ". A single entry goes by its ",
      "name in `coef()`, or by its label, such as ", describe(labels[1]), "."
    )
  }
  at
}

#' One entry of `fixed` as a vector with an element for each of some places
#' @param entry A logical mask, or numbers with NA for free.
#' @param at Integer vector or array of places.
#' @inheritParams named_places
#' @noRd
check_fixed_entry <- function(entry, at, name) {
  shape <- function(x) dim(drop(x)) %||% length(x)
  if (is.logical(entry)) entry[is.na(entry) & all(is.na(entry))] <- FALSE
  mask <- is.logical(entry) && !anyNA(entry)
  if (mask && length(at) == 0) {
    return(logical())
  }
  if (length(at) == 0) {
    abort("No fit estimates `", name, "` here. Give its value in `start`.")
  }
  values <- is.numeric(entry) && !any(is.infinite(entry), is.nan(entry))
  if (!any(mask, values) ||
    length(entry) != 1 && !identical(shape(entry), shape(at))) {
    abort(
      "`fixed$", name, "` must be TRUE, FALSE or ", describe(at > 0),
      " with no NA; or as many finite values, with NA for free. It is ",
      describe(entry), "."
    )
  }
  rep_len(entry, length(at))
}
