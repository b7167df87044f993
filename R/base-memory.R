# What has been worked out once is not worked out again. A key is the whole of
# what a value follows from, so an edited model or series is a new key.

memory <- new.env(parent = emptyenv())
memory$lasting <- new.env(parent = emptyenv())
memory$warnings <- 0

memory_rules <- list(
  # The keys that a topic keeps, and the most values in one that outlasts a fit.
  keys = 12, size = 5000L
)

#' A value that follows from a model, from memory if it is there
#'
#' A large key, or one that holds a function or a local environment, is kept
#' only during a fit, so that nothing of the user's stays alive for long.
#' @param topic String.
#' @param key Any R value.
#' @param value An expression. It isn't kept if it is NULL, or warns.
#' @param foreign Flag: whether the key may hold the user's own vectors. Some
#'   packages edit those in place, so copies are kept.
#' @noRd
recall <- function(topic, key, value, foreign = FALSE) {
  # Every call passes here many times, so it skips the generated wrapper.
  found <- .Call(`_latentts_cpp_look_up`, memory$lasting[[topic]], key)
  if (!is.null(found)) {
    found
  } else if (cpp_is_small(key, memory_rules$size)) {
    own <- if (foreign) cpp_deep_copy else identity
    shelve(memory$lasting, topic, own(key), own(value))
  } else {
    recall_in_fit(topic, key, value)
  }
}

#' A call's value, as `recall()` gives it
#' @param f The name of a function whose value follows from its arguments alone.
#' @param ... Those arguments.
#' @noRd
remembered <- function(f, ...) {
  recall(as.character(substitute(f)), list(...), f(...), foreign = TRUE)
}

#' A remembered value as a user may have it, who could edit it in place
#' @param value Any R value.
#' @noRd
handed_out <- function(value) cpp_deep_copy(value)

#' A value that follows from data, which is remembered until the fit ends
#' @inheritParams recall
#' @noRd
recall_in_fit <- function(topic, key, value) {
  shelves <- memory$fit
  if (is.null(shelves)) {
    return(value)
  }
  found <- cpp_look_up(shelves[[topic]], key)
  if (is.null(found)) shelve(shelves, topic, key, value) else found
}

#' @param shelves Environment.
#' @inheritParams recall
#' @noRd
shelve <- function(shelves, topic, key, value) {
  warnings <- memory$warnings
  entry <- list(key, value)
  if (memory$warnings == warnings && !is.null(value)) {
    shelf <- c(entry, shelves[[topic]])
    length(shelf) <- min(length(shelf), 2 * memory_rules$keys)
    shelves[[topic]] <- shelf
  }
  value
}

#' Open a fit's own memory, and return what `end_fit()` must restore
#' @noRd
begin_fit <- function() {
  outer <- memory$fit
  memory$fit <- new.env(parent = emptyenv())
  outer
}

#' @param outer Environment or NULL, from `begin_fit()`.
#' @noRd
end_fit <- function(outer) memory$fit <- outer
