# What each sequence's forecast starts from, and what is known of its future.

#' For each sequence: the `model`, its past `values`, their `index` and `extra`
#' @param object A model, a fit or a stream.
#' @param y Data or NULL.
#' @param inputs The user's argument.
#' @return A list of those, with the series' `ids` as an attribute.
#' @noRd
forecast_origins <- function(object, y, inputs) {
  if (inherits(object, "latentts_stream") && is.null(y)) {
    stream <- validate_stream(object)
    model <- model_of(stream, "object")
    origin <- stream_origin(model, stream)
    seen <- stream$state$rows
    origin$index <- origin[["index"]] %||% list(tsp = c(seen, seen, 1))
    return(list(origin))
  }
  subject <- subject_of(object, y, "object")
  model <- subject$model
  series <- with_inputs(model, subject$series, inputs)
  check_origins(model, sequence_lengths(series), 0)
  ordered <- model_traits(model)$ordered
  origins <- Map(
    function(rows, index) {
      extra <- lapply(series$extra, function(x) x[rows, , drop = FALSE])
      lost <- if (ordered) rows[extra$unknown_state == 1]
      list(
        model = model, values = series$values[rows, , drop = FALSE],
        index = index %||% list(tsp = c(1, length(rows), 1)), shown = TRUE,
        extra = extra,
        lost = if (length(lost) > 0) series_place(series, lost[1])
      )
    },
    sequence_rows(series), series$index
  )
  structure(origins, ids = series$ids)
}

#' The origins to forecast, each with its `sequence`, its number of `steps`,
#' their `times`, and as `ahead` their covariates
#' @param origins List from `forecast_origins()`.
#' @param newdata The user's argument.
#' @param steps Integer, or NULL to take them from `newdata`.
#' @noRd
with_futures <- function(origins, newdata, steps) {
  model <- origins[[1]]$model
  future <- future_series(model, newdata, names(attr(origins, "ids")))
  if (is.null(future)) {
    aheads <- lapply(origins, constant_future, steps)
  } else {
    if (!model_traits(model)$ordered) {
      origins <- with_newcomers(origins, future$ids[[1]])
    }
    aheads <- futures_by_id(future, attr(origins, "ids")[[1]], length(origins))
  }
  asked <- which(lengths(aheads) > 0)
  futures <- first_warning_only(Map(function(origin, ahead, sequence) {
    if (!is.null(steps) && ahead$steps != steps) refuse_newdata_rows(steps)
    check_count(ahead$steps, "n.ahead", highest = limits$horizon)
    c(origin, list(
      sequence = sequence, steps = ahead$steps, ahead = ahead$extra,
      times = forecast_times(origin, ahead$steps, ahead$index$time)
    ))
  }, origins[asked], aheads[asked], asked))
  structure(futures, ids = attr(origins, "ids"), count = length(origins))
}

#' Origins followed by one with no past for each new id. A mixture's weights
#' alone forecast those
#' @inheritParams with_futures
#' @param asked Vector or NULL: the ids in `newdata`.
#' @noRd
with_newcomers <- function(origins, asked) {
  ids <- attr(origins, "ids")
  new <- asked[!id_keys(asked) %in% id_keys(ids[[1]])]
  if (is.null(ids) || length(new) == 0) {
    return(origins)
  }
  first <- origins[[1]]
  empty <- list(
    model = first$model, values = first$values[0, , drop = FALSE],
    index = list(tsp = c(0, 0, 1))
  )
  ids[[1]] <- c(id_keys(ids[[1]]), id_keys(new))
  structure(c(origins, rep(list(empty), length(new))), ids = ids)
}

#' @param ids Vector or NULL.
#' @noRd
id_keys <- function(ids) {
  if (is.numeric(ids)) as.double(ids) else as.character(ids)
}

#' The future of a model with no covariates, whose designs are constant
#' @param origin One of `forecast_origins()`.
#' @param steps Integer.
#' @noRd
constant_future <- function(origin, steps) {
  designs <- origin$extra[grep("design", names(origin$extra))]
  list(steps = steps, extra = lapply(designs, function(x) {
    x[rep(nrow(x), steps), , drop = FALSE]
  }))
}

#' For each past sequence, its own future, or NULL if it has none
#' @param future A `latentts_series` from `future_series()`.
#' @param ids Vector or NULL: those of the past sequences.
#' @param count Integer: their number.
#' @noRd
futures_by_id <- function(future, ids, count) {
  futures <- Map(function(rows, index) {
    extra <- lapply(future$extra, function(x) x[rows, , drop = FALSE])
    list(steps = length(rows), extra = extra, index = index)
  }, sequence_rows(future), future$index)
  asked <- future$ids[[1]]
  if (!is.null(asked) && !is.null(ids)) {
    absent <- as.character(asked[!id_keys(asked) %in% id_keys(ids)])
    if (length(absent) > 0) {
      abort(
        "`newdata` has the id ", describe(absent[1]), ", which no sequence ",
        "has. Give its past rows as `y`."
      )
    }
    return(futures[match(id_keys(ids), id_keys(asked))])
  }
  if (!length(futures) %in% c(1, count)) {
    abort(
      "`newdata` has ", count_of(length(futures), "sequence"), " that can't ",
      "be matched to the past's ", count, ". Give the past, with its ids, as ",
      "`y`."
    )
  }
  if (!is.null(asked) && count > 1) {
    warn(
      "The past sequences have no ids, so those of `newdata` were not used. ",
      "Give the past, with its ids, as `y`.",
      class = "data"
    )
  }
  rep_len(futures, count)
}

#' The next times of the origin's calendar; or those that `newdata` gives, if
#' they come later
#' @inheritParams constant_future
#' @param given Vector of times, or NULL.
#' @noRd
forecast_times <- function(origin, steps, given) {
  times <- future_times(origin$index, steps)
  comparable <- inherits(given, time_classes) && inherits(times, class(given))
  odd <- if (comparable) which(abs(as.double(given) - as.double(times)) > 1e-6)
  if (length(odd) == 0) {
    return(times)
  }
  if (model_traits(origin$model)$ordered) {
    warn(
      "`newdata` has the time ", format(given[odd[1]]), " where the data's ",
      "calendar has ", format(times[odd[1]]), ". Each row counts as one step ",
      "on from the data. Give a row for every time up to the last wanted.",
      class = "time"
    )
  }
  if (given[1] > utils::tail(origin$index$time, 1)) given else times
}

#' The past of an origin, followed by missing values for the steps ahead
#' @param origin One of `with_futures()`.
#' @noRd
extended_series <- function(origin) {
  if (!is.null(origin$lost)) refuse_unknown_state(origin$lost)
  steps <- origin$steps
  values <- rbind(origin$values, matrix(NA_real_, steps, ncol(origin$values)))
  check_origins(origin$model, nrow(values), steps)
  series <- new_series(values, nrow(values))
  # A design that `newdata` needn't give stays as it was.
  ahead <- constant_future(origin, steps)$extra
  ahead[names(origin$ahead)] <- origin$ahead
  if (!is.null(origin$extra$known)) ahead$known <- matrix(NA_real_, steps)
  for (name in names(ahead)) {
    series$extra[[name]] <- rbind(origin$extra[[name]], ahead[[name]])
  }
  series
}
