#' Data in many parts
#'
#' Names data that lie in many parts, such as files, each holding whole
#' sequences. Give it as `y` to a batch fit, to [logLik()][logLik.latentts_fit]
#' or to [expected_stats()]. Each E-step then reads every part where it is used
#' and adds up their statistics, so no process need hold all the data.
#'
#' @section Where the parts are read:
#' With no set-up they are read one after another in this process. Under a
#' `future::plan()` they are read by its workers, on other cores or machines,
#' which need latentts installed and access to the parts. The result is the same
#' under any plan. In each pass a worker gets one job, with an even share of the
#' observations, so it costs little to have many small parts.
#'
#' Workers are sent the global variables, and attach the packages, that `read`,
#' a [custom_family()] or a formula names, directly or through other functions.
#' A name that appears only in a string, as in `get("x")`, is not found.
#'
#' A first pass checks every part, and brings back the first rows of some, about
#' 20,000 in all, and more where a series starts late. They set the data's
#' scale, and are what a search for a start looks at. After that only parameters
#' and statistics travel, and standard errors send many sets of parameters in
#' each pass. A part that is within its even share of 100,000 rows comes back
#' whole. If all do, a fit with no `start` needs no further pass.
#'
#' @section When a part fails:
#' A part that can't be read or isn't valid, or a worker that dies, gives an
#' error of class `latentts_error_source`. Its field `part` is that part, and
#' `model` is the best model so far, to pass as `start`. A batch queue can't
#' report from a running job, so there a death names the job's first part.
#'
#' The call ends at the first failure, as it does on Ctrl-C or at a time limit.
#' The other jobs are then cancelled, if the installed future has `cancel()` and
#' the plan allows it. Otherwise a worker on this machine stops after the part
#' that it is on, and one elsewhere finishes its share.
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
