# Questions to a model. Each has a generic, whose methods name the further
# arguments that they take.

answer_loglik <- function(model, series, ...) UseMethod("answer_loglik")
answer_filter <- function(model, series, ...) UseMethod("answer_filter")
answer_smooth <- function(model, series, ...) UseMethod("answer_smooth")
answer_decode <- function(model, series, ...) UseMethod("answer_decode")
answer_sample <- function(model, series, ...) UseMethod("answer_sample")
answer_stats <- function(model, series, ...) UseMethod("answer_stats")
answer_fitted <- function(model, series, ...) UseMethod("answer_fitted")
answer_residuals <- function(model, series, ...) UseMethod("answer_residuals")

#' The `laws` of the missing `rows` that end a series of one sequence, by column
#' and then by row, and `states()`, which gives those at the same rows. If the
#' model is one of many posterior draws, `turn` gives its number and their count
#' @noRd
answer_forecast <- function(model, series, ...) UseMethod("answer_forecast")

#' The model and data that a question is about
#' @param x A model or a fit.
#' @param y Data, or NULL for the fit's own.
#' @param arg String: the name of `x`.
#' @param model Its checked model.
#' @noRd
subject_of <- function(x, y, arg = "x", model = model_of(x, arg)) {
  force(model)
  holder <- !inherits(x, "latentts_model")
  series <- if (!is.null(y)) {
    read_series(model, y, if (holder) known_layout(x) else list())
  } else if (inherits(x, "latentts_fit")) {
    validate_series(x[["data"]])
  } else {
    abort("`", arg, "` is a model, which holds no data. Pass them as `y`.")
  }
  if (holder && !is.null(y) && lost_its_id(x, series)) warn_of_lost_id()
  list(model = model, series = check_series(model, series))
}

#' Whether a series looks like a fit's data without the `id` given beside them
#' @inheritParams subject_of
#' @param series A `latentts_series`.
#' @noRd
lost_its_id <- function(x, series) {
  call <- .subset2(x, "call")
  beside <- is.call(call) && !is.null(call[["id"]])
  beside && all(
    is.null(x$model[["formula"]]), length(series$ends) == 1,
    is.null(series$ids),
    identical(nrow(series$values), nrow(x$data$values))
  )
}

#' A question's `generic`, and the further `arguments` that a model's method
#' takes; NULL if it has none
#' @param model A `latentts_model`.
#' @param question String: a generic's name, less `answer_`.
#' @noRd
answering_method <- function(model, question) {
  recall(question, class(model), {
    methods <- topenv()[[".__S3MethodsTable__."]]
    generic <- paste0("answer_", question)
    names <- intersect(paste0(generic, ".", class(model)), names(methods))
    if (length(names) > 0) {
      arguments <- names(formals(methods[[names[1]]]))[-(1:2)]
      list(generic = topenv()[[generic]], arguments = arguments)
    }
  })
}

#' Put a question to a model, with the user's further arguments checked
#' @param subject List from `subject_of()`.
#' @inheritParams answering_method
#' @param ... Those arguments, all named.
#' @param inputs The user's inputs, or NULL.
#' @noRd
ask <- function(subject, question, ..., inputs = NULL) {
  model <- subject$model
  method <- answering_method(model, question)
  if (is.null(method)) {
    abort(
      "`", deparse(user_call()[[1]])[1], "()` doesn't apply to this ",
      class(model)[1], ". `?latentts` says which questions suit which models."
    )
  }
  series <- subject$series
  if (!is.null(inputs)) series <- with_inputs(model, series, inputs)
  if (...length() > 0) check_dots(list(...), method$arguments)
  answer <- method$generic(model, series, ...)
  if (is.null(.subset2(series, "extra"))) {
    return(answer)
  }
  blank_unknown(answer, question, series)
}

#' Whether a pseudo-residual is given later observations too
#' @param type String.
#' @noRd
uses_future <- function(type) {
  check_choice(type, c("forecast", "ordinary"), "type") == "ordinary"
}

#' Whether statistics come from a forward pass alone
#' @param method String.
#' @noRd
uses_forward <- function(method) {
  check_choice(method, c("smoother", "forward"), "method") == "forward"
}

#' The columns by which `augment()` describes the state at each time
#' @param model A `latentts_model`.
#' @inheritParams ask
#' @noRd
state_columns <- function(model, subject) UseMethod("state_columns")

#' @export
state_columns.default <- function(model, subject) {
  smoothed <- ask(subject, "smooth")
  if (!is.null(smoothed$probs)) {
    path <- ask(subject, "decode", method = "viterbi")
    return(
      c(list(.state = path), numbered_columns(smoothed$probs, ".prob", TRUE))
    )
  }
  size <- ncol(smoothed$mean)
  cells <- seq(1, size^2, by = size + 1)
  sd <- sqrt(t(matrix(smoothed$cov, size^2)[cells, , drop = FALSE]))
  c(
    numbered_columns(smoothed$mean, ".mean", TRUE),
    numbered_columns(sd, ".sd", TRUE)
  )
}

#' The `fitted` values and forecast `residuals`, which may share their work
#' @inheritParams state_columns
#' @noRd
forecast_columns <- function(model, subject) UseMethod("forecast_columns")

#' @export
forecast_columns.default <- function(model, subject) {
  list(
    fitted = ask(subject, "fitted"),
    residuals = ask(subject, "residuals", type = "forecast")
  )
}

#' A named list of columns
#' @param values Numeric vector or matrix.
#' @param name String.
#' @param always Flag: whether even a lone column is numbered.
#' @noRd
numbered_columns <- function(values, name, always = FALSE) {
  columns <- if (is.matrix(values)) cpp_columns(values) else list(values)
  if (always || length(columns) > 1) {
    name <- paste0(name, "_", seq_along(columns))
  }
  stats::setNames(columns, name)
}

#' Values whose columns of angles are wrapped
#' @param x Numeric vector or matrix, with a column for each series.
#' @param model A `latentts_model`.
#' @noRd
with_wrapped <- function(x, model) {
  angles <- which(rep(circular_columns(model), each = NROW(x)))
  replace(x, angles, wrapped(x[angles]))
}
