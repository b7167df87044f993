#' Signal a classed error or warning
#' @param ... Strings and numbers, pasted into the message.
#' @param class String: the suffix of the condition's own class.
#' @param fields Named list of further fields for the condition.
#' @noRd
abort <- function(..., class = "input", fields = list()) {
  stop(new_condition("error", class, paste0(...), fields))
}

warn <- function(..., class, fields = list()) {
  memory$warnings <- memory$warnings + 1
  warning(new_condition("warning", class, paste0(...), fields))
}

#' @param type String: "error" or "warning".
#' @param class,message Strings.
#' @param fields Named list.
#' @noRd
new_condition <- function(type, class, message, fields) {
  family <- paste0("latentts_", type)
  structure(
    c(list(message = message, call = user_call()), fields),
    class = c(paste0(family, "_", class), family, type, "condition")
  )
}

#' The call by which the user entered the package. In `f(g(x))` that is `g(x)`
#' while it runs, so this follows callers, not the stack
#' @noRd
user_call <- function() {
  home <- topenv()
  parents <- sys.parents()
  ours <- logical(length(parents))
  for (i in seq_along(ours)) {
    ours[i] <- identical(environment(sys.function(i)), home)
  }
  ours <- which(ours)
  callers <- length(parents)
  while (parents[callers[1]] %in% seq_len(callers[1] - 1)) {
    callers <- c(parents[callers[1]], callers)
  }
  entry <- intersect(callers, ours)[1]
  exports <- function() mget(getNamespaceExports(home), home, inherits = TRUE)
  public <- entry == ours[1] || !is.null(sys.frame(entry)$.Generic) ||
    any(vapply(exports(), identical, NA, sys.function(entry)))
  # The line of callers breaks at a callback from C++, and at a refit.
  if (!public || is.function(sys.call(entry)[[1]])) entry <- ours[1]
  call <- as.call(as.list(sys.call(entry)))
  generic <- sys.frame(entry)$.Generic
  if (!is.null(generic)) call[[1]] <- as.name(generic)
  call
}

#' @param code An expression, which may warn once for each of many sequences.
#' @noRd
first_warning_only <- function(code) {
  warned <- FALSE
  withCallingHandlers(code, latentts_warning = function(warning) {
    if (warned) invokeRestart("muffleWarning")
    warned <<- TRUE
  })
}

#' @param code An expression.
#' @return Its value, or the error that it raised, unless that `ends_call()`.
#' @noRd
attempt <- function(code) {
  tryCatch(code, error = function(e) if (ends_call(e)) stop(e) else e)
}

#' Whether an error says nothing about the step that met it, and so must not be
#' taken for that step's failure: a time limit, or a part that can't be had
#' @param error A condition.
#' @noRd
ends_call <- function(error) {
  # R gives these no class.
  expired <- gettext(
    paste0("reached ", c("", "session "), rep(c("elapsed", "CPU"), each = 2),
      " time limit"
    ),
    domain = "R"
  )
  any(conditionMessage(error) %in% expired) ||
    inherits(error, "latentts_error_source") &&
      !inherits(error$parent, "latentts_error")
}
