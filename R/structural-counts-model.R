# A structural model of counts. Its components add up to the signal: the log of
# the mean, or the log-odds. It is no `lgssm_model`, so that no Gaussian method
# can take its counts for the signal.

#' @export
lay_out.count_specification <- function(specification, data) {
  implied <- if (specification$family == "negbin") "dispersion"
  layout <- lay_out_terms(specification, data, implied, function(terms, parts) {
    for (i in seq_along(terms)) {
      if (terms[[i]]$component$kind != "noise") next
      terms[[i]]$component$kind <- "signal_noise"
    }
    kinds <- vapply(terms, function(term) term$component$kind, "")
    none <- if (all(kinds == "dispersion")) new_term("none", values = list())
    c(terms, list(none)[!is.null(none)])
  })
  model <- replace(layout$model, "family", specification$family)
  class(model) <- c("count_model", "structural_model", "latentts_model")
  if (length(model$parameters) == 0) {
    abort("The formula leaves nothing to estimate. Give it an intercept.")
  }
  if (is_conditional(model)) {
    abort("With counts, a `cycle()` that has no damping needs its `period`.")
  }
  replace(
    layout, c("model", "series"),
    list(model, check_series(model, layout$series))
  )
}

#' @export
model_traits.count_model <- function(model) {
  list(kind = "structural", ordered = TRUE)
}

#' @export
rebuild.count_model <- function(model) {
  model <- NextMethod()
  family <- model[["family"]]
  trials <- attr(model$regression, "trials")
  sound <- is.character(family) && length(family) == 1 && all(
    family %in% count_families, !inherits(model, "lgssm_model"),
    (family == "negbin") == ("size" %in% outline(model)$roles),
    (family == "binomial") == (is_number(trials) && trials >= 1)
  )
  if (isTRUE(sound)) model else refuse_altered_structure()
}

#' @export
`$.count_model` <- function(x, name) {
  own <- .subset2(x, name)
  derived <- is.null(own) && name %in% setdiff(lgssm_fields, "obs_cov")
  if (derived) structural_matrices(signal_model(x))[[name]] else own
}

#' @export
model_title.count_model <- function(model) {
  paste0(
    capitalise(family_named(model$family)$label), " structural model for ",
    deparse1(model$formula[[1]][[2]]), ", on the ", count_link(model), " scale"
  )
}

#' @param model A `count_model`.
#' @noRd
count_link <- function(model) family_named(model$family)$links[1]

#' @export
check_series.count_model <- function(model, series) {
  known <- list(size = attr(model$regression, "trials"))
  family_named(model$family)$check_data(NextMethod(), known, "design1")
}

#' The negative binomial's size or the binomial's trials at each row, or else 1
#' @inheritParams count_link
#' @param series A `latentts_series` that suits it.
#' @noRd
count_sizes <- function(model, series) {
  sizes <- series$extra$design1[, 2] %||% attr(model$regression, "trials") %||%
    held_size(model)
  rep_len(sizes, nrow(series$values))
}

#' @inheritParams count_link
#' @noRd
held_size <- function(model) {
  size <- flatten(model$parameters[outline(model)$roles == "size"])
  if (isTRUE(size > 0)) size else 1
}

#' The Gaussian model of the signal, which has no noise
#' @inheritParams count_link
#' @param subclass String or NULL.
#' @noRd
signal_model <- function(model, subclass = NULL) {
  parents <- c("structural_model", "lgssm_model", "latentts_model")
  `class<-`(model, c(subclass, parents))
}

#' @export
stream_table.count_model <- function(model, table, ...) {
  abort(
    "A structural model of counts can't stream, as each new count changes how ",
    "the earlier ones are approximated. Fit it again, with `start = fit`."
  )
}
