#' @export
fit_structural <- function(formula, data = NULL, family = "normal", id = NULL,
                           start = NULL, control = em_control()) {
  check_required("formula")
  if (!inherits(formula, "formula") || length(formula) != 3) {
    abort(
      "`formula` must have a response and terms, as in ",
      "`y ~ trend() + season()`, not be ", describe(formula), "."
    )
  }
  if (!identical(check_family(family)$label, "normal")) {
    abort("`fit_structural()` takes only the normal `family`.")
  }
  specification <- specify(
    "structural", "ml", "ml", NULL, NULL, control,
    guess = start
  )
  given <- list(
    y = formula, data = data, id = substitute(id), caller = parent.frame()
  )
  estimate(specification, given, match.call())
}
