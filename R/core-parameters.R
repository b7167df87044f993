# The parameter table: the one description of a model's parameters. Its rows are
# in the order of the flat vector that C++ works on, and a row's number is the
# parameter's "place". The rest of R finds places by the names of blocks.

#' One field of a model, as `parameter_blocks()` describes it
#' @param value Numeric vector or array, with NA where a fit must find it.
#' @param transform String: "real", "positive", "rate" (which may also be 0),
#'   "probability", "simplex" (each row sums to 1) or "covariance".
#' @param states Integer vector: the dimensions that run over a discrete state.
#' @param free Logical, recycled over `value`: what a fit could estimate.
#' @param tied Integer, recycled over `value`: entries that have the same label,
#'   other than 0, are one parameter.
#' @param term NULL for the block's name, or a function that words each entry
#'   from a matrix of their indices.
#' @param follows For a block that is a function of another: a list of that
#'   one's name, `from`, and `derive()`, which takes its entries.
#' @return A list, to which an emission adds the field's `path` in the model,
#'   and the name of its `response` if there are several. A block of whole
#'   numbers adds the flag `whole`, and one with directions the mask `angle`.
#' @noRd
new_block <- function(value, transform = "real", states = 1, free = TRUE,
                      tied = 0L, term = NULL, follows = NULL) {
  list(
    value = value, transform = transform, states = states, free = free,
    tied = tied, term = term, follows = follows
  )
}

#' A block of one number, which goes by the block's name alone
#' @inheritParams new_block
#' @param path Character vector: where it lies in the model.
#' @param label String.
#' @noRd
scalar_block <- function(value, transform, path, label, free = TRUE) {
  force(label)
  block <- new_block(value, transform, NULL, free, term = function(index) label)
  c(block, list(path = path, scalar = TRUE))
}

#' @param model A `latentts_model`.
#' @param holding Flag: FALSE saves reading the model's own `fixed` and `tied`.
#' @return A list of columns, with an entry for each parameter:
#' * `value`, and `free`, which is FALSE where it is held.
#' * `leader`: the place of the first entry that it must equal, through a tie or
#'   a covariance's symmetry; otherwise its own.
#' * `simplex`: the first place of its probability vector, or 0.
#'
#' Beside those are the `blocks`, the `places` of each, in its shape, and their
#' `paths` in the model.
#' @noRd
parameter_table <- function(model, holding = TRUE) {
  table <- recall("table", model, cpp_parameter_table(parameter_blocks(model)))
  fixed <- attr(table$blocks, "fixed")
  tied <- attr(table$blocks, "tied")
  if (!holding || is.null(fixed) && is.null(tied)) {
    return(table)
  }
  recall("held table", model, {
    if (!is.null(fixed)) table <- hold_named(table, fixed)
    if (is.null(tied)) table else tie_named(table, tied)
  })
}

#' @param parameters Named list of arrays.
#' @noRd
flatten <- function(parameters) unlist(parameters, use.names = FALSE)

#' A column of the table as a named list of arrays, such as the masks of `free`
#' @param table List from `parameter_table()`.
#' @param column Vector with an entry for each parameter.
#' @noRd
by_block <- function(table, column = table$free) {
  blocks <- table$places
  for (i in seq_along(blocks)) {
    blocks[[i]] <- `dim<-`(column[c(blocks[[i]])], dim(blocks[[i]]))
  }
  blocks
}

#' A column made from the blocks
#' @inheritParams by_block
#' @param f Function of a block and its places, whose result is recycled.
#' @noRd
block_column <- function(table, f) {
  flatten(lapply(which(lengths(table$places) > 0), function(i) {
    at <- table$places[[i]]
    rep_len(f(table$blocks[[i]], at), length(at))
  }))
}

#' Each parameter's range: "real", "positive" or "probability"
#' @inheritParams by_block
#' @noRd
parameter_ranges <- function(table) {
  block_column(table, function(block, at) {
    switch(block$transform,
      covariance = ifelse(c(diag(nrow(at))) == 1, "positive", "real"),
      simplex = "probability",
      rate = "positive",
      block$transform
    )
  })
}

#' Which parameters are functions of others
#' @inheritParams by_block
#' @noRd
is_derived <- function(table) {
  block_column(table, function(block, at) !is.null(block$follows))
}

#' Which parameters are whole numbers, and so have no slope
#' @inheritParams by_block
#' @noRd
is_whole <- function(table) {
  block_column(table, function(block, at) isTRUE(block[["whole"]]))
}

#' The places of the directions that a fit estimates
#' @inheritParams by_block
#' @noRd
free_angles <- function(table) {
  if (all(lengths(lapply(table$blocks, `[[`, "angle")) == 0)) {
    return(integer())
  }
  angles <- block_column(table, function(block, at) block[["angle"]] %||% FALSE)
  which(angles & table$free)
}

#' Flat parameters, a column each, whose directions lie within half a turn of
#' the `centres`
#' @param values Numeric matrix.
#' @param angles Integer vector from `free_angles()`.
#' @param centres Numeric vector with an entry for each place, or NULL for zero.
#' @noRd
turned_to <- function(values, angles, centres = NULL) {
  centres <- centres[angles] %||% 0
  values[angles, ] <- centres + wrapped(values[angles, ] - centres)
  values
}

#' A list of the places of each probability vector's free entries
#' @inheritParams by_block
#' @noRd
free_simplices <- function(table) {
  at <- which(table$free & table$simplex > 0)
  firsts <- table$simplex[at]
  lapply(which(tabulate(firsts) > 0), function(first) at[firsts == first])
}

#' A list of each covariance matrix's places, as a matrix
#' @inheritParams by_block
#' @noRd
covariance_places <- function(table) {
  square <- vapply(table$blocks, `[[`, "", "transform") == "covariance"
  places <- Filter(length, unname(table$places[square]))
  do.call(c, lapply(places, function(at) {
    if (varies(at)) asplit(at, 3) else list(at)
  }))
}

#' A model's parameters as C++ takes them, with zero for a diffuse variance
#' @param table NULL, or that of a model with the same shape, which is quicker.
#' @param model A `latentts_model`.
#' @noRd
flat_parameters <- function(model, table = NULL) {
  values <- if (is.null(table)) {
    parameter_table(model, FALSE)$value
  } else {
    cpp_read_values(model, table)
  }
  values[is.infinite(values)] <- 0
  values
}

#' A model with other values in its blocks, and nothing checked
#' @inheritParams flat_parameters
#' @param values Numeric vector with an entry for each parameter.
#' @param table The model's.
#' @noRd
with_values <- function(model, values, table = parameter_table(model, FALSE)) {
  cpp_write_values(model, table, values)
}

#' A model with NA for all that a fit is to find
#' @inheritParams flat_parameters
#' @param table Its table, which says what is free.
#' @noRd
blanked <- function(model, table = parameter_table(model)) {
  recall("blank", list(model, table$free), {
    unknown <- table$free | is_derived(table)
    with_values(model, replace(table$value, unknown, NA), table)
  })
}

#' The inverse of `flat_parameters()`
#' @inheritParams with_values
#' @param finish Function: `validate_model()` if the values may be out of range.
#' @noRd
model_from_flat <- function(values, model, finish = settle,
                            table = parameter_table(model, FALSE)) {
  values[is.infinite(table$value)] <- Inf
  finish(cpp_write_values(model, table, values))
}

#' For each place, the one whose value it takes when the states are relabelled
#' @inheritParams by_block
#' @param order Integer vector: the old number of each new state.
#' @noRd
relabelled_places <- function(table, order) {
  block_column(table, function(block, at) at_states(at, block$states, order))
}

#' @param x Vector or array.
#' @param dimensions Integer vector: those that run over the states.
#' @inheritParams relabelled_places
#' @noRd
at_states <- function(x, dimensions, order) {
  index <- lapply(dim(x) %||% length(x), seq_len)
  index[dimensions] <- list(order)
  do.call(`[`, c(list(x), index, drop = FALSE))
}

#' A model with its states relabelled, dropped or copied, and nothing checked
#' @inheritParams flat_parameters
#' @inheritParams relabelled_places
#' @noRd
select_states <- function(model, order) UseMethod("select_states")

#' @export
select_states.default <- function(model, order) {
  fields <- unclass(model)
  blocks <- Filter(function(x) !is.null(x$states), parameter_blocks(model))
  for (name in names(blocks)) {
    path <- blocks[[name]]$path %||% name
    old <- fields[[path]]
    new <- at_states(old, blocks[[name]]$states, order)
    same_shape <- NROW(new) == NROW(old) && length(new) == length(old)
    fields[[path]] <- if (same_shape) replace(old, TRUE, new) else new
  }
  `class<-`(fields, class(model))
}
