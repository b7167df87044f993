#' A map over the workers of the user's future plan, or in this process
#'
#' It takes `f`; `items`; `args`, a list of `f`'s further arguments; and
#' `failed(i, error)`, called for the first item that fails.
#' @param user_function A function of the user's that `f` will call, whose
#'   global variables and packages the workers need; or NULL.
#' @noRd
future_mapper <- function(user_function = NULL) {
  if (!has_plan()) {
    return(function(f, items, args, failed) {
      lapply(seq_along(items), function(i) {
        result <- attempt(do.call(f, c(list(items[[i]]), args), quote = TRUE))
        if (inherits(result, "error")) failed(i, result) else result
      })
    })
  }
  needs <- future::getGlobalsAndPackages(quote(user_function), environment())
  globals <- unclass(needs$globals)[setdiff(
    names(needs$globals), "user_function"
  )]
  function(f, items, args, failed) {
    # By default a free worker is noticed ever more slowly.
    old <- options(future.wait.interval = 0.002, future.wait.alpha = 1.002)
    on.exit(options(old))
    futures <- list()
    for (i in seq_along(items)) {
      job <- list(f = f, args = c(list(items[[i]]), args))
      futures[[i]] <- attempt(future::future(
        quote(do.call(latentts_job$f, latentts_job$args, quote = TRUE)),
        substitute = FALSE, envir = baseenv(), seed = NULL,
        globals = c(list(latentts_job = job), globals),
        packages = needs$packages
      ))
      if (inherits(futures[[i]], "error")) break
    }
    # Collecting every result first leaves no worker busy after a failure.
    results <- lapply(futures, function(x) {
      if (inherits(x, "error")) x else attempt(future::value(x))
    })
    broken <- which(vapply(results, inherits, NA, "error"))[1]
    if (!is.na(broken)) failed(broken, results[[broken]])
    results
  }
}

#' @param code An expression.
#' @return Its value, or the error that it raised.
#' @noRd
attempt <- function(code) tryCatch(code, error = identity)

# No plan can have been set unless the package is loaded.
has_plan <- function() {
  isNamespaceLoaded("future") && !inherits(future::plan(), "sequential")
}

worker_count <- function() {
  if (has_plan()) {
    min(
      future::nbrOfWorkers(), 100
    )
  } else {
    1
  }
}
