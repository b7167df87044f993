#' Fit again, with changes
#'
#' Repeats a fit's call with the arguments given in place of its own. The fit
#' holds its `y`, which need not still exist under its name, unless it has a
#' formula, an `id` or categories. Other arguments are evaluated again, as for
#' [lm()]. In a new formula, a dot stands for that side of the old one, as in
#' `update(fit, . ~ . + z)` or `update(fit, transition = ~ . + z)`.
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
  names(changes) <- replace(names, names %in% c("", "formula", "formula."), "y")
  if (!is.call(object$call)) abort("The fit has lost its `call`. Fit it again.")
  changes <- with_updated_formulas(changes, model, object$call, parent.frame())
  name <- paste0("fit_", model_traits(model)$kind)
  first <- names(formals(get(name)))[1]
  arguments <- as.list(object$call)[-1]
  names(arguments)[names(arguments) == first] <- "y"
  arguments[names(changes)] <- changes
  arguments <- arguments[!names(arguments) %in% names(Filter(is.null, changes))]
  names(arguments)[names(arguments) == "y"] <- first
  call <- as.call(c(as.name(name), arguments))
  if (!"y" %in% names(changes) && holds_plain_data(object, model)) {
    arguments$y <- validate_series(object[["data"]])
    arguments$y$extra <- NULL
  }
  # A structural formula's terms take their arguments from where it was written.
  if (first == "formula" && !"y" %in% names(changes)) {
    arguments$formula <- with_old_bar(
      c(changes, y = model$formula[[1]]), model
    )$y
  }
  fit <- eval(as.call(c(get(name), arguments)), parent.frame())
  fit$call <- call
  fit
}

#' @param changes Named list of the new arguments, not yet evaluated.
#' @param model The fit's checked model.
#' @param call Its call.
#' @param frame The caller's environment.
#' @noRd
with_updated_formulas <- function(changes, model, call, frame) {
  old <- list(
    y = model[["formula"]], transition = list(model[["covariates"]] %||% ~1)
  )
  old$weights <- old$transition
  old$initial <- list(model[["initial_covariates"]] %||% ~1)
  for (name in intersect(names(changes), names(Filter(length, old)))) {
    new <- eval(changes[[name]], frame)
    if (!holds_formulas(new)) next
    if (!is.list(new)) new <- list(new)
    # Only a formula with a dot leans on an old one.
    leans <- "." %in% unlist(lapply(new, all.vars)) || length(new[[1]]) == 2
    if (leans) new <- Map(updated_formula, old[[name]], new)
    changes[[name]] <- if (length(new) == 1) new[[1]] else new
  }
  if (is.null(call$id)) with_old_bar(changes, model) else changes
}

#' @param old A formula or its terms.
#' @param new A formula, perhaps with `| id`.
#' @noRd
updated_formula <- function(old, new) {
  sides <- split_bar(new)
  updated <- stats::update(stats::formula(old), sides$formula)
  if (!is.null(sides$id)) {
    updated[[3]] <- call("|", updated[[3]], sides$id)
  }
  if (length(all.vars(old)) == 0) environment(updated) <- environment(new)
  updated
}

#' Changes that keep the `| id` of the fit's formula, unless they give their own
#' @inheritParams with_updated_formulas
#' @noRd
with_old_bar <- function(changes, model) {
  id <- attr(model[["formula"]][[1]], "id_call")
  if (is.null(id) || !holds_formulas(changes$y) || "id" %in% names(changes)) {
    return(changes)
  }
  formulas <- c(changes$y)
  if (all(vapply(formulas, function(x) is.null(split_bar(x)$id), NA))) {
    formulas[[1]][[3]] <- call("|", formulas[[1]][[3]], id)
    changes$y <- if (length(formulas) == 1) formulas[[1]] else formulas
  }
  changes
}

#' Whether a fit's `data` say all that its `y` did
#' @param fit A `latentts_fit`.
#' @param model Its checked model.
#' @noRd
holds_plain_data <- function(fit, model) {
  !is_source_fit(fit) && is.null(
    model[["formula"]] %||% fit$call$id %||% fit$call$case_weights
  ) &&
    all(lengths(column_levels(model)) == 0)
}
