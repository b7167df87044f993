# A specification says what to fit and how, and holds no data. Laid out on data
# it becomes a task, which `solve_task()` turns into a fit.

#' @param kind String: that of the model, as in `fit_<kind>()`.
#' @param method,methods The user's argument, and the strings that it may be.
#' @param start,fixed,control The user's arguments.
#' @param options List of the method's own arguments.
#' @param ... The kind's own arguments, all named.
#' @param additive Character vector: the methods that can use a data source.
#' @noRd
specify <- function(kind, method, methods, start, fixed, control,
                    options = list(), ...,
                    additive = c("em", "ml", "forward")) {
  method <- check_choice(method, methods, "method")
  check_dots(options, one_pass_options()[[method]])
  structure(
    list(
      start = if (!is.null(start)) {
        model_of(start, "start", paste0(kind, "_model"))
      },
      form = known_layout(start), fixed = fixed, method = method,
      control = validate_control(control), options = options,
      additive = method %in% additive, ...
    ),
    class = paste0(kind, "_specification")
  )
}

# The methods that make a single pass, and the arguments that each takes.
one_pass_options <- function() {
  list(online = names(formals(stream_schedule)), elliott = "burn_in")
}

#' A list of the `model` to fit, with NA for each value that the fit must find;
#' its `series`; and anything more that its own methods want in the task
#' @param specification List from `specify()`.
#' @param data List of the user's `y`, and whatever lies beside it.
#' @noRd
lay_out <- function(specification, data) UseMethod("lay_out")

# A specification taken from a fit has its model already.
#' @export
lay_out.default <- function(specification, data) {
  list(model = specification$model, series = data$y)
}

#' The one routine behind every fitting function
#' @inheritParams lay_out
#' @param call The user's call.
#' @noRd
estimate <- function(specification, data, call) {
  if (inherits(data$y, "data_source") && !specification$additive) {
    abort(
      "`method = \"", specification$method, "\"` can't use a data source. Use ",
      "the default method, or feed the parts to `em_stream()`."
    )
  }
  outer <- begin_fit()
  on.exit(end_fit(outer))
  layout <- lay_out(specification, data)
  task <- new_task(layout$model, layout$series, specification)
  more <- layout[!names(layout) %in% names(task)]
  fit <- solve_task(c(task, more, list(call = call)))
  fit$frame <- layout$frame
  fit$covariates <- raw_covariates(layout$model, data[["data"]] %||% data$y)
  fit
}

#' A fit's data, or a sample that stands for a data source
#' @param y The user's data.
#' @param model A `latentts_model` of the fit's shape.
#' @param specification List with the `start`, if any, and the data's `form`.
#' @noRd
fit_series <- function(y, model, specification) {
  check_series(model, if (inherits(y, "data_source")) {
    survey_source(y, model, specification$start, specification$form)
  } else {
    read_series(model, y, specification$form)
  })
}

#' How `select_model()` compares a kind's candidates
#' @param specification An empty list of the class of the kind's specifications.
#' @param y,orders The user's data and `order`.
#' @return A list of the candidate `orders`, and `data(order)`, which gives one
#'   candidate's `series`, and the `given` first values of each sequence. It
#'   may have further candidates as `varied`; and `common(fits)`, which gives
#'   their `loglik` on the same `nobs` observations.
#' @noRd
comparison <- function(specification, y, orders) UseMethod("comparison")

#' @export
comparison.default <- function(specification, y, orders) {
  list(orders = orders, data = function(order) list(series = y, given = 0))
}
