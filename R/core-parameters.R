#' @param parameters Named list of arrays.
#' @noRd
flatten <- function(parameters) unlist(parameters, use.names = FALSE)

#' A model's parameters as C++ takes them, with zero for a diffuse variance
#' @param model A `latentts_model`.
#' @noRd
flat_parameters <- function(model) {
  values <- flatten(kind_of(model)$parameters(model))
  replace(values, is.infinite(values), 0)
}

#' A model like `model` with the parameters in a flat vector
#' @param values Numeric vector.
#' @param model A `latentts_model`.
#' @noRd
model_from_flat <- function(values, model) {
  kind <- kind_of(model)
  kind$with_parameters(model, unflatten(values, kind$parameters(model)))
}

#' @param values Vector.
#' @param shapes Named list of arrays, as long as `values` in all.
#' @noRd
unflatten <- function(values, shapes) {
  ends <- cumsum(lengths(shapes))
  Map(
    function(shape, end) {
      `dim<-`(values[end - length(shape) + seq_along(shape)], dim(shape))
    },
    shapes, ends
  )
}

#' Each entry's place in the flat vector
#' @inheritParams unflatten
#' @noRd
flat_places <- function(shapes) {
  unflatten(seq_len(sum(lengths(shapes))), shapes)
}

#' Parameters with their states relabelled
#' @param parameters Named list of arrays whose first dimension is the state.
#' @param order Integer vector: the old number of each new state.
#' @noRd
permute_parameters <- function(parameters, order) {
  Map(function(x, name) {
    if (is.null(dim(x))) {
      return(x[order])
    }
    # A multivariate normal's covariance has its states last, if it has any.
    if (grepl("(^|[.])cov$", name)) {
      return(if (varies(x)) x[, , order, drop = FALSE] else x)
    }
    if (varies(x)) {
      return(x[order, order, , drop = FALSE])
    }
    if (name == "transition") x <- x[, order, drop = FALSE]
    x[order, , drop = FALSE]
  }, parameters, names(parameters))
}

#' @inheritParams permute_parameters
#' @param model A `latentts_model` with a discrete state.
#' @noRd
permute_states <- function(model, order) {
  kind <- kind_of(model)
  model$order <- model$order[order]
  kind$with_parameters(model, permute_parameters(kind$parameters(model), order))
}

#' Masks that mark every parameter
#' @param model A `latentts_model`.
#' @noRd
all_free <- function(model) {
  lapply(kind_of(model)$parameters(model), function(x) !is.na(x))
}

#' Masks of what a fit estimates
#' @param model A `latentts_model`: the start.
#' @param fixed NULL, a character vector of names, or a named list of masks.
#' @noRd
free_parameters <- function(model, fixed = NULL) {
  hold(kind_of(model)$movable(model), fixed)
}

#' @param free Named list of logical masks.
#' @inheritParams free_parameters
#' @noRd
hold <- function(free, fixed) {
  fixed <- check_fixed(fixed, names(free))
  for (i in seq_along(fixed)) {
    name <- names(fixed)[i]
    if (length(free[[name]]) == 0) next
    mask <- check_mask(fixed[[i]], free[[name]], name)
    free[[name]] <- free[[name]] & !mask
  }
  free
}

#' `fixed` as a named list
#' @param known Character vector: the model's parameters.
#' @noRd
check_fixed <- function(fixed, known) {
  if (is.character(fixed)) {
    fixed <- stats::setNames(rep(list(TRUE), length(fixed)), fixed)
  }
  if (length(fixed) > 0 && (!is.list(fixed) || is.null(names(fixed)))) {
    abort(
      "`fixed` must be names of parameters or a named list of logical masks, ",
      "not ", describe(fixed), "."
    )
  }
  unknown <- setdiff(names(fixed), known)
  if (length(unknown) > 0) {
    abort(
      "`fixed` names ", describe(unknown[1]), ", but this model's parameters ",
      "are ", enumerate(known, "\""), "."
    )
  }
  fixed
}

#' @param like Logical array of the shape required.
#' @param name String: the parameter.
#' @noRd
check_mask <- function(mask, like, name) {
  shaped <- length(mask) == 1 ||
    identical(
      dim(drop(mask)) %||% length(mask), dim(drop(like)) %||% length(like)
    )
  if (!is.logical(mask) || anyNA(mask) || !shaped) {
    abort(
      "`fixed$", name, "` must be TRUE, FALSE or ", describe(like),
      " with no NA, not ", describe(mask), ". Values to hold go in `start`."
    )
  }
  as.vector(mask)
}

#' Parameters as one named vector
#'
#' All of a model's parameters, fixed ones too, named like `lambda[1]` and
#' `transition[1,2]`. Matrices are listed by rows, and those that vary over
#' time are left out.
#'
#' @param object A model or a fit.
#' @param ... Not used.
#' @return A named numeric vector.
#' @examples
#' coef(fit_hmm(discoveries, states = 2, family = "poisson"))
#' @export
coef.latentts_fit <- function(object, ...) {
  model <- model_of(object, "object")
  named_entries(kind_of(model)$parameters(model))
}

#' @rdname coef.latentts_fit
#' @export
coef.latentts_model <- coef.latentts_fit

#' @param parameters Named list of arrays.
#' @noRd
named_entries <- function(parameters) {
  entries <- Map(
    function(x, name) {
      at <- seq_along(x)
      if (is.matrix(x)) at <- c(t(matrix(at, nrow(x))))
      stats::setNames(x[at], entry_names(x, name, at))
    },
    parameters[lengths(parameters) > 0], names(which(lengths(parameters) > 0))
  )
  unlist(unname(entries))
}
