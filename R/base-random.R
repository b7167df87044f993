#' Evaluate `code` under a seed, then put the user's generator back as it was
#' @param seed Whole number.
#' @param code An expression.
#' @param ... Strings: the generator's kinds, for [set.seed()].
#' @noRd
with_seed <- function(seed, code, ...) {
  global <- globalenv()
  saved <- global$.Random.seed
  kinds <- RNGkind()
  on.exit(
    if (is.null(saved)) {
      suppressWarnings(RNGkind(kinds[1], kinds[2], kinds[3]))
      rm(".Random.seed", envir = global)
    } else {
      global$.Random.seed <- saved # nolint: object_name_linter.
      RNGkind()
    }
  )
  set.seed(seed, ...)
  code
}

#' Evaluate `code` with the same random numbers on every call
#' @param code An expression.
#' @param seed Whole number.
#' @noRd
reproducibly <- function(code, seed = 1) {
  with_seed(seed, code, "Mersenne-Twister", "Inversion", "Rejection")
}

check_seed <- function(seed) {
  check_count(seed, "seed", lowest = -.Machine$integer.max)
}
