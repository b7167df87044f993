# Estimates that are zero but for rounding, or for where the fit stopped.

#' A fit's model for printing, with such estimates as zero. They are those that
#' are tiny beside the others, and can be zero at no cost in likelihood
#' @param fit A `latentts_fit`.
#' @param model Its checked model.
#' @noRd
without_dust <- function(fit, model) {
  if (is_source_fit(fit) || identical(fit[["status"]], "degenerate")) {
    return(model)
  }
  table <- fit_table(fit, model)
  values <- flat_parameters(model)
  ranges <- parameter_ranges(table)
  # A variance may stop short of zero, where a mean is off by rounding alone.
  least <- c(
    probability = 1e-7,
    real = 1e-11 * max(abs(validate_series(fit$data)$range)),
    positive = 1e-5 * max(values[is.finite(values) & ranges == "positive"], 0)
  )
  tiny <- which(table$free & values != 0 & abs(values) < least[ranges])
  if (length(tiny) == 0) {
    return(model)
  }
  zeroed <- function(places) {
    attempt({
      changed <- model_from_flat(
        replace(values, places, 0), model, validate_model
      )
      if (abs(whole_loglik(changed, fit$data) - fit$loglik) < 1e-4) changed
    })
  }
  costless <- function(places) inherits(zeroed(places), "latentts_model")
  if (!costless(tiny)) {
    groups <- split(tiny, table$leader[tiny])
    affordable <- min(30, 2e6 %/% length(fit$data$values))
    groups <- utils::head(
      groups[order(vapply(groups, function(at) abs(values[at[1]]), 0))],
      affordable
    )
    tiny <- flatten(Filter(costless, groups))
  }
  if (length(tiny) > 0 && costless(tiny)) zeroed(tiny) else model
}

#' Numbers as text, with zero for one that is dust beside the rest of its row
#' @param x Numeric matrix.
#' @param digits Whole number.
#' @noRd
row_cells <- function(x, digits) {
  x[which(abs(x) < 1e-8 * apply(abs(x), 1, max))] <- 0
  array(vapply(x, format, "", digits = digits), dim(x), dimnames(x))
}
