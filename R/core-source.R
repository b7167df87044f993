# Work on the parts of a data source.

#' A function that applies a task to every part, under the user's plan
#'
#' It takes `task`, a function of the part's series and more arguments; `args`,
#' a list of those; `model`, a function that gives the model to report if a
#' part fails; the `form` of the data, as `prepare_series()` takes it; and
#' optionally the parts' `costs`.
#' @param source A `data_source`.
#' @param shape NULL, or a `latentts_model` with the family and formulas that
#'   the tasks will use.
#' @noRd
part_mapper <- function(source, shape) {
  source <- data_source(source[["parts"]], source[["read"]])
  map <- future_mapper(list(source, shape))
  function(task, args, model, form, ...) {
    args <- list(source$read, task, args, form)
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
#' @param args,form Lists.
#' @noRd
work_on_part <- function(part, read, task, args, form) {
  model <- Find(function(x) inherits(x, "latentts_model"), args)
  y <- read(part)
  series <- if (is.null(model)) {
    prepare_series(y, form)
  } else {
    read_series(model, y, form)
  }
  do.call(task, c(list(series), args), quote = TRUE)
}
