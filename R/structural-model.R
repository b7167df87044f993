# A structural model holds its components' settings and its few parameters. Its
# matrices follow from those.

#' @param formula List of the user's formula.
#' @param regression NULL if the data are a series alone; or the trained terms
#'   of the response and regressors, whose attribute `columns` names the
#'   design's columns, without any intercept.
#' @param components List of each one's `kind` and settings.
#' @param parameters Named list of numbers: those of the components, and then
#'   the regression's coefficients.
#' @param fixed Character vector: the parameters that every fit holds.
#' @noRd
new_structural <- function(formula, regression, components, parameters,
                           fixed) {
  model <- new_model("structural_model", list(
    formula = formula, regression = regression, components = components,
    parameters = parameters, fixed = fixed
  ))
  `class<-`(model, c("structural_model", "lgssm_model", "latentts_model"))
}

#' @export
model_traits.structural_model <- function(model) {
  list(kind = "structural", parent = "lgssm", ordered = TRUE)
}

# As any state-space model does, it gives its matrices by name.
#' @export
`$.structural_model` <- function(x, name) {
  own <- .subset2(x, name)
  derived <- is.null(own) && name %in% lgssm_fields
  if (derived) structural_matrices(x)[[name]] else own
}

#' @export
parameter_blocks.structural_model <- function(x) {
  roles <- outline(x)$parameters
  values <- x$parameters
  Map(function(role, name, free) {
    transform <- switch(role$role,
      variance = "rate",
      share = "probability",
      period = ,
      size = "positive",
      "real"
    )
    scalar_block(
      values[[name]], transform, c("parameters", name), role$label, free
    )
  }, roles, names(roles), !names(roles) %in% x$fixed)
}

#' @export
migrate_model.structural_model <- function(model, holder) model
