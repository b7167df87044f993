# What all models share: how they are made, checked and found.

#' @param class String.
#' @param fields Named list, already checked.
#' @noRd
new_model <- function(class, fields) {
  model <- c(fields, format_version = format_version)
  class(model) <- c(class, "latentts_model")
  model
}

#' @param arg String: the argument's name.
#' @param class String: the class it must have.
#' @noRd
validate_model <- function(model, arg = "x", class = "latentts_model") {
  if (!is.list(model) || !inherits(model, class)) {
    wanted <- if (class == "latentts_model") "hmm_model" else class
    abort(
      "`", arg, "` must be a model, such as `", wanted, "()` or a fit gives, ",
      "not ", describe(model), ".", if (inherits(model, "lgssm_template")) {
        " It lacks variances. Give them all, or use `fit_lgssm()`."
      }
    )
  }
  recall("checked", model, foreign = TRUE, {
    check_format(model, arg)
    with_subclass(rebuild(model), model)
  })
}

#' The checked model of a model, a fit or a stream
#' @param arg String: the argument's name.
#' @param class String: the class the model must have.
#' @noRd
model_of <- function(x, arg = "x", class = "latentts_model") {
  if (missing(x)) abort("The argument `", arg, "` is missing. Give a model.")
  if (inherits(x, c("latentts_fit", "latentts_stream"))) {
    if (inherits(x, "latentts_fit")) check_fit(x, arg) else check_format(x, arg)
    return(migrate_model(validate_model(x[["model"]], arg, class), x))
  }
  validate_model(x, arg, class)
}

#' Refuse a fit whose record of itself has been edited out of shape
#' @param arg String: the argument's name.
#' @noRd
check_fit <- function(fit, arg) {
  check_format(fit, arg)
  scalar <- function(x, is_type) is_type(x) && length(x) == 1 && !is.na(x)
  size <- function(x) is_number(x) && x >= 0 && x < 2^53
  fit <- unclass(fit)
  sound <- c(
    loglik = scalar(fit[["loglik"]], is.numeric),
    trace = is.vector(fit[["trace"]], "numeric") && any(is.finite(fit$trace)),
    converged = scalar(fit[["converged"]], is.logical),
    vapply(fit[c("status", "method")], scalar, NA, is.character),
    vapply(fit[c("iterations", "df", "nobs", "starts")], size, NA)
  )
  if (!all(sound)) {
    name <- names(which(!sound))[1]
    what <- if (is.na(name)) "record" else paste0("`", name, "`")
    abort("The fit's ", what, " has been altered. Fit it again.")
  }
}

is_source_fit <- function(x) {
  inherits(x, "latentts_fit") && inherits(x[["data"]], "latentts_source_record")
}

#' @param model A `latentts_model`.
#' @noRd
state_noun <- function(model) model_traits(model)$noun

#' The method of `$<-` for a model whose `[[<-` keeps its fields in step
#' @param x A `latentts_model`.
#' @param name String.
#' @param value The field's new value.
#' @noRd
assign_field <- function(x, name, value) {
  x[[name]] <- value
  x
}

#' A model with the subclass of another, and with that one's own fields
#' @param model A `latentts_model`, just as its constructor gave it.
#' @param like A model of the same kind, or NULL.
#' @noRd
with_subclass <- function(model, like) {
  if (length(class(like)) <= length(class(model))) {
    return(model)
  }
  constructor <- topenv()[[class(model)[1]]]
  known <- c(names(model), names(formals(constructor)))
  own <- unclass(like)[!names(like) %in% known]
  structure(c(model, own), class = class(like))
}

#' A model with new values, and so with all that follows from them
#' @noRd
settle <- function(model) UseMethod("settle")

#' @export
settle.default <- function(model) with_subclass(rebuild(model), model)
