#' Evaluate `code` under a seed, then put the user's generator back as it was
#' @param seed Whole number.
#' @param code An expression.
#' @param ... Strings: the generator's kinds, for [set.seed()].
#' @noRd
with_seed <- function(seed, code, ...) {
  with_generator(set.seed(seed, ...), code)
}

#' @param setting An expression that sets the generator.
#' @inheritParams with_seed
#' @noRd
with_generator <- function(setting, code) {
  global <- globalenv()
  saved <- global$.Random.seed
  kinds <- RNGkind()
  on.exit(
    if (is.null(saved)) {
      if (!identical(RNGkind(), kinds)) {
        suppressWarnings(RNGkind(kinds[1], kinds[2], kinds[3]))
      }
      rm(list = ".Random.seed", envir = global)
    } else {
      global$.Random.seed <- saved # nolint: object_name_linter.
      RNGkind()
    }
  )
  force(setting)
  code
}

#' Evaluate `code` with the same random numbers on every call
#' @param code An expression.
#' @param seed Whole number.
#' @noRd
reproducibly <- function(code, seed = 1) {
  state <- remembered(generator_state, seed)
  with_generator(assign(".Random.seed", state, globalenv()), code)
}

#' @inheritParams with_seed
#' @noRd
generator_state <- function(seed) {
  with_seed(
    seed, globalenv()$.Random.seed, "Mersenne-Twister", "Inversion", "Rejection"
  )
}

check_seed <- function(seed) {
  check_count(seed, "seed", lowest = -.Machine$integer.max)
}
