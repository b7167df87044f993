# Counts are worked with through normal observations of the signal that stand in
# for them. A `working_model` is the Gaussian model of those, and its series has
# their variances as `working`. It exists only while a question is answered.

#' A sparse form whose noise has the variances in the last of its weights
#' @param form List from `sparse_form()`.
#' @param model A `count_model` or a `working_model`.
#' @noRd
with_working_noise <- function(form, model) {
  noise <- products("obs_var", 1, weight = n_regressors(model) + 2)
  form$products <- rbind(form$products, noise)
  c(form, family = match(model$family, count_families), size = held_size(model))
}

#' @export
sparse_form.count_model <- function(model, table) {
  with_working_noise(NextMethod(), model)
}

#' @export
sparse_form.working_model <- sparse_form.count_model

# The regressors, each row's trials, and its stand-in's variance.
#' @export
sparse_weights.count_model <- function(model, series) {
  variances <- series$extra[["working"]] %||% 1
  cbind(NextMethod(), count_sizes(model, series), variances)
}

#' @export
sparse_weights.working_model <- sparse_weights.count_model

#' @export
plain_subject.working_model <- function(model, series) {
  plain <- plain_subject(signal_model(model), series)
  plain$model$obs_cov <- array(series$extra$working, c(1, 1, nrow(series$values)))
  plain
}

#' A subject of a working `model` and `series`
#' @inheritParams count_sizes
#' @param values,variances Numeric vectors: the stand-ins.
#' @noRd
as_working <- function(model, series, values, variances) {
  series$values[] <- replace(values, is.na(values), NA)
  series$extra$working <- cbind(replace(variances, is.na(values), 1))
  list(model = signal_model(model, "working_model"), series = scan_series(series))
}

#' The same with the stand-ins that C++ finds, and with Laplace's `loglik`
#' @inheritParams count_sizes
#' @param want String: "mode"; "mean", for about the signal's mean given all the
#'   data; or "filter", for its mean given the past.
#' @noRd
working_subject <- function(model, series, want = "mode") {
  found <- cpp_working_series(sparse_query(model, series), want)
  if (!is.finite(found$loglik)) refuse_no_mode(model, series, found$runaway)
  c(as_working(model, series, found$values, found$variances), found["loglik"])
}

#' The same with stand-ins that follow from each count alone
#' @inheritParams count_sizes
#' @noRd
rough_subject <- function(model, series) {
  more <- c(series$values) + 0.5
  if (model$family != "binomial") {
    return(as_working(model, series, log(more), 1 / more))
  }
  fewer <- count_sizes(model, series) + 1 - more
  as_working(model, series, log(more / fewer), 1 / more + 1 / fewer)
}

#' @inheritParams count_sizes
#' @param row Integer: one whose signal runs off, or 0.
#' @noRd
refuse_no_mode <- function(model, series, row) {
  if (row == 0) {
    abort(
      "The signal has no mode that can be computed: the model's means are too ",
      "far from the counts, or it explodes. Check its values, and any offset.",
      class = "impossible"
    )
  }
  zeros <- series$values[row] == 0
  abort(
    "The counts leave the signal with no finite estimate at ",
    series_place(series, row), ". Some part of the diffuse start, such as one ",
    "season's effect, a sequence's level or a coefficient in `varying()`, ",
    "bears only on ", if (zeros) "zeros" else "trials that all succeed",
    ", so it runs off to ", if (zeros) "minus ", "infinity. Give a season a few ",
    "`harmonics`, drop that term or sequence, or use a stationary `arima()`.",
    class = "impossible", fields = list(row = row)
  )
}
