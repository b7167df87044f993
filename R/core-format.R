# The format of saved models, fits and streams, and its migrations.
#
# Version 2 added fields that an older object does without: a state-space
# model's `input_names` and `conditional`, a mixture's `by_id`, a fit's `frame`,
# the `columns` of a stream or a source, and a series' `ids` and `places`. It
# also changed the memory of a state-space stream, which is migrated.

format_version <- 2L

#' @param object A model, fit or stream.
#' @param arg String: the argument's name.
#' @noRd
check_format <- function(object, arg) {
  version <- if (is.list(object)) object[["format_version"]]
  if (!is_number(version)) {
    abort("`", arg, "` has lost its `format_version`. Build it again.")
  }
  if (version > format_version) {
    abort(
      "`", arg, "` has format version ", version, ", from a newer latentts. ",
      "This one reads up to version ", format_version, ". Update the package."
    )
  }
}

#' A fit's model, with the names of its inputs, which only its data once had
#' @param model Its checked model.
#' @param fit A fit or stream.
#' @noRd
migrate_model <- function(model, fit) {
  if (fit[["format_version"]] < 2 && n_inputs(model) > 0) {
    series <- attempt(validate_series(fit[["data"]]))
    if (identical(ncol(series$extra$inputs), n_inputs(model))) {
      model <- with_input_names(model, series)
    }
  }
  model
}

#' A stream in the present format
#' @param stream A `latentts_stream` with a checked `start` and intact `state`.
#' @noRd
migrate_stream <- function(stream) {
  if (stream$format_version < 2 && inherits(stream$start, "lgssm_model") &&
    stream$state$rows > 0) {
    stream$state$memory <- migrate_memory(stream$state$memory, stream$start)
  }
  stream$format_version <- format_version
  stream
}

#' Version 1 kept a diffuse weight after the variances of the next state's
#' factors. Version 2 ends with the directions that are still diffuse instead
#' @param memory Numeric vector.
#' @param start The stream's `lgssm_model`.
#' @noRd
migrate_memory <- function(memory, start) {
  n <- nrow(start$transition)
  lead <- 1 + 2 * n + nrow(start$observation)
  at <- lapply(list(lower = diag(n), variance = 1:n, weight = 1:n), as.array) |>
    flat_places() |>
    lapply(`+`, lead)
  weight <- memory[at$weight]
  diffuse <- which(weight > 0)
  shifts <- matrix(memory[at$lower], n)[, diffuse, drop = FALSE] *
    rep(sqrt(weight[diffuse]), each = n)
  # Any variance will do beneath a flat prior, if it is of the noise's size.
  noise <- diag(start$obs_cov) + diag(
    start$observation %*% start$state_cov %*% t(start$observation)
  )
  sizes <- state_sizes(start, sqrt(ifelse(noise > 0, noise, 1)))
  memory[at$variance[diffuse]] <- sizes[diffuse]^2
  count <- length(diffuse)
  c(memory[-at$weight], if (any(is.infinite(start$initial_cov))) {
    c(0, count, count, 0, 0, rbind(shifts, shifts, diag(1, n, count)))
  })
}
