#' Parameters as one named vector
#'
#' All of a model's parameters, fixed ones too, named like `lambda[1]` and
#' `transition[1,2]`. Matrices are listed by rows, and those that vary over
#' time are left out.
#'
#' Each parameter also has a readable label, such as `state 1: PetrolPrice` or
#' `level variance`. Summaries and intervals print it, and
#' [tidy()][tidy.latentts_fit] has it as a column. You can use it in place of
#' the name in `parm` and `fixed`. The labels of a fit call several series by
#' their names in the data, and those of a model call them `series 1` and so on.
#'
#' @param object A model or a fit.
#' @param ... Not used.
#' @return A named numeric vector.
#' @examples
#' coef(fit_hmm(discoveries, states = 2, family = "poisson"))
#' @export
coef.latentts_fit <- function(object, ...) {
  table <- parameter_table(model_of(object, "object"))
  as_coefficients(table, table$value)
}

#' @rdname coef.latentts_fit
#' @export
coef.latentts_model <- coef.latentts_fit
