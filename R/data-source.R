#' Data in many parts
#'
#' Names data that lie in many parts, such as files, each holding whole
#' sequences. Give it as `y` to a batch fit, to [logLik()][logLik.latentts_fit]
#' or to [expected_stats()]. Each E-step then reads every part where it is used
#' and adds up their statistics, so no process ever holds all the data.
#'
#' @section Where the parts are read:
#' With no set-up they are read one after another in this process. Under a
#' `future::plan()` they are read by its workers, on other cores or machines,
#' which need latentts installed and access to the parts. The result is the same
#' under any plan. In each pass a worker gets one job, with an even share of the
#' observations, so it costs little to have many small parts.
#'
#' A first pass checks every part, and brings back the first rows of some, about
#' 20,000 in all. They set the data's scale, and are what a search for a start
#' looks at. After that only parameters and statistics travel.
#'
#' @section When a part fails:
#' A part that can't be read or isn't valid, or a worker that dies, gives an
#' error of class `latentts_error_source`. Its field `part` is that part, and
#' `model` is the best model so far, to pass as `start`. A batch queue can't
#' report from a running job, so there a death names the job's first part.
#'
#' @param parts A vector or list with an element for each part.
#' @param read Function of one part that returns its data, in any form of
#'   [latentts-data].
#' @return A list of class `data_source`. A fit to it holds no data, so pass `y`
#'   to the questions that need some.
#' @examples
#' paths <- file.path(tempdir(), c("early.rds", "late.rds"))
#' saveRDS(discoveries[1:50], paths[1])
#' saveRDS(discoveries[51:100], paths[2])
#' fit_hmm(data_source(paths, readRDS), states = 2, family = "poisson")
#' unlink(paths)
#' @export
data_source <- function(parts, read) {
  check_required("parts")
  listed <- (is.atomic(parts) || is.list(parts)) && !is.data.frame(parts)
  if (!listed || length(parts) == 0) {
    abort(
      "`parts` must be a vector or list of at least one part, not ",
      describe(parts), "."
    )
  }
  if (missing(read) || !is.function(read)) {
    abort("`read` must be a function of one part, such as `readRDS`.")
  }
  structure(list(parts = parts, read = read), class = "data_source")
}

#' @export
print.data_source <- function(x, ...) {
  cat("A data source in ", count_of(length(x$parts), "part"), ".\n", sep = "")
  invisible(x)
}

#' A function that applies a task to every part, under the user's plan
#'
#' It takes `task`, a function of the part's series and more arguments; `args`,
#' a list of those; `model`, a function that gives the model to report if a
#' part fails; and optionally the parts' `costs`.
#' @param source A `data_source`.
#' @noRd
part_mapper <- function(source) {
  source <- data_source(source[["parts"]], source[["read"]])
  map <- future_mapper(source$read)
  function(task, args, model, ...) {
    args <- list(source$read, task, args)
    map(work_on_part, source$parts, args, ..., failed = function(i, error) {
      part <- source$parts[[i]]
      abort(
        "Part ", i, " of the data source (", describe(part), ") failed: ",
        conditionMessage(error), "\nThis error's `model` is the last good ",
        "one, to restart from.",
        class = "source",
        fields = list(part = part, model = model(), parent = error)
      )
    })
  }
}

#' @param part One of a source's parts.
#' @param read,task Functions.
#' @param args List.
#' @noRd
work_on_part <- function(part, read, task, args) {
  model <- Find(function(x) inherits(x, "latentts_model"), args)
  y <- read(part)
  series <- if (is.null(model)) prepare_series(y) else read_series(model, y)
  do.call(task, c(list(series), args), quote = TRUE)
}

#' A small series that stands for a source, and carries it as `source`
#' @param source A `data_source`.
#' @param model The fit's start, or a model of its shape, or NULL if unknown.
#' @param start The model to report if a part fails, or NULL.
#' @noRd
survey_source <- function(source, model, start) {
  map <- part_mapper(source)
  count <- length(source$parts)
  # Only so many parts give rows to the sample.
  most <- 100
  size <- if (count > most) 1 else 20000 %/% count
  surveys <- sampled <- map(survey_part, list(model, size), function() start)
  if (count > most) {
    source$parts <- source$parts[round(seq(1, count, length.out = most))]
    sampled <- part_mapper(source)(
      survey_part, list(model, 200), function() start
    )
  }
  series <- prepare_series(do.call(c, lapply(sampled, `[[`, "head")))
  counts <- lapply(surveys, `[[`, "counts")
  costs <- 1 + vapply(counts, `[[`, 0, "nobs")
  series$source <- list(
    map = function(...) map(..., costs = costs),
    counts = Reduce(`+`, counts), parts = count
  )
  series
}

#' Each part's categories, in a source of one column; NULL for any other, or if
#' a part fails, which the survey will report
#' @param source A `data_source`.
#' @noRd
source_levels <- function(source) {
  found <- attempt(future_mapper(source$read)(
    part_levels, source$parts, list(source$read), function(i, error) stop(error)
  ))
  if (!inherits(found, "error") && all(lengths(found) == 1)) {
    lapply(found, `[[`, 1)
  }
}

#' @inheritParams work_on_part
#' @noRd
part_levels <- function(part, read) {
  columns <- pooled_columns(sample_values(read(part), TRUE))
  if (length(columns) == 1) lapply(columns, unique) else list()
}

#' @param series One part's `latentts_series`.
#' @inheritParams survey_source
#' @param size Integer: the rows to bring back.
#' @noRd
survey_part <- function(series, model, size) {
  nobs <- series$observed
  if (!is.null(model)) {
    series <- kind_of(model)$check_data(model, series)
    nobs <- count_observed(model, series)
  }
  head <- series_head(series, size)
  rows <- sequence_rows(head)
  list(
    head = lapply(rows, function(at) head$values[at, , drop = FALSE]),
    counts = c(series_counts(series), nobs = nobs)
  )
}

#' The E-step over a source, as the C++ driver calls it
#' @param problem A problem, as `search_starts()` takes, whose `run` holds no
#'   data. It may say how to `combine` two parts' statistics.
#' @param series A `latentts_series` from `survey_source()`.
#' @param control An `em_control`.
#' @noRd
source_expectation <- function(problem, series, control) {
  best <- list(loglik = -Inf)
  settings <- c(engine_options(control$threads), list(
    tol = 0, max_iter = 0, accelerate = FALSE, report = invisible
  ))
  function(parameters) {
    first <- is.null(best$parameters)
    if (first) best$parameters <<- parameters
    runs <- series$source$map(
      part_statistics,
      list(problem$run, problem$model, parameters, settings, first),
      function() model_from_flat(best$parameters, problem$model)
    ) |> suppressWarnings(classes = "latentts_warning")
    loglik <- sum(vapply(runs, `[[`, 0, "loglik"))
    if (loglik > best$loglik) {
      best <<- list(loglik = loglik, parameters = parameters)
    }
    c(
      loglik, Reduce(problem$combine %||% `+`, lapply(runs, `[[`, "statistics"))
    )
  }
}

#' @param series One part's `latentts_series`.
#' @param run A problem's function.
#' @param model A `latentts_model` of the fit's shape.
#' @param parameters Flat numeric vector.
#' @param settings List for the C++ driver.
#' @param first Flag: whether these are the start's, which must be possible.
#' @noRd
part_statistics <- function(series, run, model, parameters, settings, first) {
  series <- kind_of(model)$check_data(model, series)
  result <- run(cbind(parameters), series, settings)[[1]]
  if (first && !is.finite(result$loglik)) {
    filter_states(model_from_flat(parameters, model), series)
  }
  result[c("loglik", "statistics")]
}

#' The sum over a source's parts of a question's answers
#' @param source A `data_source`.
#' @param model A `latentts_model`.
#' @param question String.
#' @param ... Its further arguments.
#' @return A list of the `answer` and `nobs`.
#' @noRd
ask_source <- function(source, model, question, ...) {
  answers <- part_mapper(source)(
    ask_part, list(model, question, ...), function() model
  )
  add <- function(a, b) if (is.list(a)) Map(add, a, b) else a + b
  Reduce(add, answers)
}

#' @inheritParams ask_source
#' @param series One part's `latentts_series`.
#' @noRd
ask_part <- function(series, model, question, ...) {
  subject <- subject_of(model, series)
  list(
    answer = ask(subject, question, ...),
    nobs = count_observed(model, subject$series)
  )
}

#' What a fit keeps of its source: only counts
#' @param series A `latentts_series` from `survey_source()`.
#' @noRd
source_record <- function(series) {
  structure(
    series$source[c("counts", "parts")],
    class = "latentts_source_record"
  )
}

#' @param x Any R value.
#' @noRd
is_source_fit <- function(x) {
  inherits(x, "latentts_fit") && inherits(x[["data"]], "latentts_source_record")
}
