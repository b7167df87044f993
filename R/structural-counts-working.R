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
  plain$model$obs_cov <- array(
    series$extra$working, c(1, 1, nrow(series$values))
  )
  plain
}

#' A subject of a working `model` and `series`
#' @inheritParams count_sizes
#' @param values,variances Numeric vectors: the stand-ins.
#' @noRd
as_working <- function(model, series, values, variances) {
  series$values[] <- replace(values, is.na(values), NA)
  series$extra$working <- cbind(replace(variances, is.na(values), 1))
  list(
    model = signal_model(model, "working_model"), series = scan_series(series)
  )
}

#' The same with the stand-ins that C++ finds, and with Laplace's `loglik`
#' @inheritParams count_sizes
#' @param centred Flag: whether they are to give about the signal's mean, in
#'   place of its mode.
#' @noRd
working_subject <- function(model, series, centred = FALSE) {
  found <- cpp_working_series(sparse_query(model, series), centred)
  if (!is.finite(found$loglik)) refuse_no_mode(model, series, found$runaway)
  c(as_working(model, series, found$values, found$variances), found["loglik"])
}

#' An answer from stand-ins that follow from the past alone. It is pieced
#' together from the filter's runs, as src/counts/count_filter.h explains
#' @inheritParams count_sizes
#' @param answer Function of a working model and series, which gives a list of
#'   arrays with a row, or else a slice, for each time.
#' @noRd
filtered_answer <- function(model, series, answer) {
  query <- sparse_query(model, series)
  lengths <- sequence_lengths(series)
  settled <- 0 * lengths
  whole <- NULL
  while (any(settled < lengths)) {
    found <- cpp_filtered_series(query, settled)
    if (!is.finite(found$loglik)) refuse_no_mode(model, series, 0)
    working <- as_working(model, series, found$values, found$variances)
    own <- answer(working$model, working$series)
    later <- sequence(lengths) > rep(settled, lengths)
    whole <- Map(function(old, new) {
      taken <- later[slice.index(as.array(new), if (varies(new)) 3 else 1)]
      replace(old, taken, new[taken])
    }, whole %||% own, own)
    settled <- found$fresh
  }
  whole
}

#' A working subject with stand-ins that follow from each count alone
#' @inheritParams count_sizes
#' @param size Number: a negative binomial's, if it is to add to their variance.
#' @noRd
rough_subject <- function(model, series, size = Inf) {
  more <- c(series$values) + 0.5
  if (model$family != "binomial") {
    return(as_working(model, series, log(more), 1 / more + 1 / size))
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
    ", so it runs off to ", if (zeros) "minus ",
    "infinity. Give a season a few ",
    "`harmonics`, drop that term or sequence, or use a stationary `arima()`.",
    class = "impossible", fields = list(row = row)
  )
}
