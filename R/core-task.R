# A task is a model, its parameter table and a series, with the method that is
# to fit the one to the other. A model class has methods of these generics.

#' @param model A `latentts_model`, with NA for values still to be found.
#' @param series A `latentts_series` that suits it.
#' @param settings List of `method` and `control`, and perhaps the method's
#'   `options` and `fixed`.
#' @noRd
new_task <- function(model, series, settings) {
  columns <- dimnames(series$values)[[2]]
  held <- remembered(apply_fixed, model, settings$fixed, columns)
  c(held, list(
    series = series, method = settings$method, control = settings$control,
    options = settings$options
  ))
}

#' Whether some values are unknown, so that a fit must search for starts
#' @param task List from `new_task()`.
#' @noRd
needs_search <- function(task) anyNA(task$table$value)

#' A task with another model of the same shape, and the same things free
#' @inheritParams needs_search
#' @inheritParams new_task
#' @noRd
with_model <- function(task, model) {
  task$model <- model
  task$table$value <- cpp_read_values(model, task$table)
  task
}

#' The task, refused if it can't be done, and holding what its method can't move
#' @noRd
check_task <- function(model, task) UseMethod("check_task")

#' The task as a problem for the EM driver: see core-runs.R
#' @noRd
em_problem <- function(model, task) UseMethod("em_problem")

#' The winning run, with the `task` that it solved in the end
#' @noRd
maximise <- function(model, task) UseMethod("maximise")

#' @export
maximise.default <- function(model, task) {
  best_run(em_problem(model, task), task)
}

#' A model's or a chain's list of the blocks that `centring_pairs()` takes
#' @noRd
regression_blocks <- function(model, task) UseMethod("regression_blocks")

#' @export
regression_blocks.default <- function(model, task) NULL

#' The order in which a search reports a model's states, or NULL
#' @noRd
state_order <- function(model, series) UseMethod("state_order")

#' @export
state_order.default <- function(model, series) NULL

#' The words for a fit that collapsed
#' @param which Integer: the state, or the series, that did.
#' @noRd
describe_collapse <- function(model, which) UseMethod("describe_collapse")

#' @export
describe_collapse.default <- function(model, which) {
  noun <- state_noun(model)
  paste0(
    noun, " ", which, " collapsed onto a few values, where its variance ",
    "vanishes and the likelihood means nothing. Look for repeated values or ",
    "outliers, use fewer ", noun, "s, or hold its spread with `fixed`."
  )
}

#' The fit, after the class's own last checks
#' @param fit A `latentts_fit`, whose model is `model`.
#' @param run Its winning run, or NULL after a single pass.
#' @noRd
review_fit <- function(model, fit, task, run) UseMethod("review_fit")

#' A start for a method that makes one pass, with nothing at a boundary
#' @param rough_fit Function of a sample of the series, which gives a model.
#' @noRd
pilot_start <- function(model, task, rough_fit) UseMethod("pilot_start")

#' A list of the `model` that one pass ends at, and of its `path` and the like
#' @noRd
one_pass <- function(model, task) UseMethod("one_pass")
