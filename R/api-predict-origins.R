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
    origin <- kind_of(model)$stream$origin(model, stream)
    seen <- stream$state$rows
    return(list(c(origin, list(index = list(tsp = c(seen, seen, 1))))))
  }
  subject <- subject_of(object, y, "object")
  series <- with_inputs(subject$series, inputs, subject$model)
  model <- subject$model
  if (inherits(model, "lgssm_model") &&
    check_slices(model, sequence_lengths(series))) {
    abort(
      "The model's slices end with the data. Forecast one sequence at a time."
    )
  }
  origins <- Map(
    function(rows, index) {
      extra <- lapply(series$extra, function(x) x[rows, , drop = FALSE])
      lost <- if (!inherits(model, "mixture_model")) {
        rows[extra$unknown_state == 1]
      }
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
  ids <- attr(origins, "ids")
  model <- origins[[1]]$model
  if (is.null(newdata)) {
    parts <- lapply(origins, constant_future, steps)
  } else {
    future <- covariate_series(model, newdata, names(ids))
    if (inherits(model, "mixture_model")) {
      origins <- with_newcomers(origins, future$ids[[1]])
    }
    parts <- future_parts(future, attr(origins, "ids")[[1]], length(origins))
  }
  asked <- which(lengths(parts) > 0)
  futures <- first_warning_only(Map(function(origin, part, sequence) {
    if (!is.null(steps) && part$steps != steps) refuse_newdata_rows(steps)
    check_count(part$steps, "n.ahead", highest = limits$horizon)
    c(origin, list(
      sequence = sequence, steps = part$steps, ahead = part$extra,
      times = forecast_times(origin, part$steps, part$index$time)
    ))
  }, origins[asked], parts[asked], asked))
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
  model <- origin$model
  regressed <- vapply(
    model$formula, function(x) length(all.vars(x[[3]])) > 0, NA
  )
  if (has_covariates(model) || n_inputs(model) > 0 || any(regressed)) {
    refuse_newdata_rows(steps)
  }
  list(steps = steps, extra = lapply(designs, function(x) {
    x[rep(nrow(x), steps), , drop = FALSE]
  }))
}

#' @param steps Integer.
#' @noRd
refuse_newdata_rows <- function(steps) {
  abort(
    "The model needs `newdata` with a row of covariates for each of the ",
    steps, " steps."
  )
}

#' For each past sequence, its part of the future, or NULL if it has none
#' @param future A `latentts_series` from `covariate_series()`.
#' @param ids Vector or NULL: those of the past sequences.
#' @param count Integer: their number.
#' @noRd
future_parts <- function(future, ids, count) {
  parts <- Map(function(rows, index) {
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
    return(parts[match(id_keys(ids), id_keys(asked))])
  }
  if (!length(parts) %in% c(1, count)) {
    abort(
      "`newdata` has ", count_of(length(parts), "sequence"), " that can't be ",
      "matched to the past's ", count, ". Give the past, with its ids, as `y`."
    )
  }
  if (!is.null(asked) && count > 1) {
    warn(
      "The past sequences have no ids, so those of `newdata` were not used. ",
      "Give the past, with its ids, as `y`.",
      class = "data"
    )
  }
  rep_len(parts, count)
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
  if (!inherits(origin$model, "mixture_model")) {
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
  check_future_slices(origin$model, nrow(values), steps)
  series <- new_series(values, nrow(values))
  ahead <- origin$ahead
  if (!is.null(origin$extra$known)) ahead$known <- matrix(NA_real_, steps)
  for (name in names(ahead)) {
    series$extra[[name]] <- rbind(origin$extra[[name]], ahead[[name]])
  }
  series
}

#' A series of missing values that carries covariates or inputs
#' @param model A `latentts_model`.
#' @param newdata The user's argument.
#' @param id String or NULL: the column that tells sequences apart.
#' @noRd
covariate_series <- function(model, newdata, id = NULL) {
  if (n_inputs(model) > 0) {
    return(input_series(model, newdata, id))
  }
  if (is.null(model$formula)) {
    varying <- any(vapply(unclass(model), varies, NA))
    abort(
      "`newdata` is for a model with covariates or inputs, and this one has ",
      "none. ", if (varying) future_slices_mend else "Pass data as `y`."
    )
  }
  kind_of(model)$check_data(
    model, read_discrete(model, newdata, observed = FALSE)
  )
}

future_slices_mend <- paste(
  "To forecast with a matrix that varies, add a slice for each step ahead to",
  "that matrix of the model, and pass the model with the data as `y`."
)

#' @inheritParams covariate_series
#' @param times,steps Integers: all the times, and those of them to come.
#' @noRd
check_future_slices <- function(model, times, steps) {
  fault <- if (inherits(model, "lgssm_model")) {
    attempt(check_slices(model, times))
  }
  if (inherits(fault, "error")) {
    abort(
      conditionMessage(fault), " The last ", steps, " are to come. ",
      future_slices_mend
    )
  }
}
