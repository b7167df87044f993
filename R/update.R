#' Fit again, with changes
#'
#' Repeats a fit's call with the arguments given in place of its own. The fit
#' holds its `y`, which need not still exist under its name, unless it has a
#' formula or categories. Other arguments are evaluated again, as for [lm()].
#'
#' @param object A fit.
#' @param ... Named arguments of its fitting function; `NULL` drops one. An
#'   unnamed one is `y`.
#' @return A fit.
#' @examples
#' fit <- fit_hmm(discoveries, states = 2, family = "poisson")
#' AIC(fit, update(fit, states = 3))
#' @export
update.latentts_fit <- function(object, ...) {
  model <- model_of(object, "object")
  changes <- as.list(match.call(expand.dots = FALSE)$...)
  names <- names(changes) %||% character(length(changes))
  names(changes) <- replace(names, names == "", "y")
  if (!is.call(object$call)) abort("The fit has lost its `call`. Fit it again.")
  arguments <- utils::modifyList(as.list(object$call)[-1], changes)
  name <- sub("(.*)_model", "fit_\\1", class(model)[1])
  call <- as.call(c(as.name(name), arguments))
  if (!"y" %in% names(changes) && holds_plain_data(object, model)) {
    arguments$y <- validate_series(object[["data"]])
    arguments$y$extra <- NULL
  }
  fit <- eval(as.call(c(get(name), arguments)), parent.frame())
  fit$call <- call
  fit
}

#' Whether a fit's `data` say all that its `y` did
#' @param fit A `latentts_fit`.
#' @param model Its checked model.
#' @noRd
holds_plain_data <- function(fit, model) {
  responses <- if (!is.null(model$emission)) responses_of(model$emission)
  !is_source_fit(fit) && is.null(model$formula) &&
    !"categorical" %in% vapply(responses, `[[`, "", "family")
}
