# The format of saved models, fits and streams, and its migrations.
#
# Version 2 added fields that an older object does without: a state-space
# model's `input_names` and `conditional`, a mixture's `by_id`, a fit's `frame`,
# the `columns` of a stream or a source, and a series' `ids` and `places`. It
# also changed the memory of a state-space stream, which is migrated.
#
# Version 3 added more such fields: a state-space model's `noise_loading`,
# `scales`, `tied`, dimnames and stationary start. It also added structural
# models, and streams that learn by scoring, with their `past` and `clock`.
#
# Version 4 added a fit's `maxima`, a control's `regular` and `penalty`, and a
# MARMA model's `depth`.
#
# Version 5 added vector autoregressions and switching state-space models; a MAR
# or MARMA model's chain, regressors, `tied` and `conditional`; a hidden Markov
# model's `dwell`, `initial_covariates` and `tied`; and the memory of a
# Markov-switching stream. Nothing older needs to change.
#
# Version 6 added families of angles and the zero-inflated gamma; regressions
# for categories and several series; structural models of counts; a series'
# `cases`; a fit's `covariates`; a stream's `centres`, `levels`, `id_column` and
# `last_id`; and streams of several columns or with regressors. Nothing older
# needs to change.

format_version <- 6L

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
