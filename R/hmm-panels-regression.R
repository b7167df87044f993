# The data of a mixture or hidden Markov model against their one covariate.

#' A list of that panel, or NULL if each state's mean is no curve in one number
#' @param model A mixture or hidden Markov model.
#' @noRd
regression_panels <- function(model) {
  x <- model$emission[["coefficients"]]
  formula <- model[["formula"]][[1]]
  if (!is.matrix(x) || is.null(formula) || any(circular_columns(model))) {
    return(NULL)
  }
  name <- all.vars(formula[[3]])
  dated <- attr(formula, "dataClasses")[name] %in% "other"
  if (length(name) == 1 && name %in% colnames(x) && !any(dated)) {
    column <- 2 + match(name, colnames(x))
    list(regression = function(subject) regression_panel(subject, name, column))
  }
}

#' @param subject List from `subject_of()`.
#' @param name String: the covariate's.
#' @param column Integer: its place in the series' design.
#' @noRd
regression_panel <- function(subject, name, column) {
  series <- subject$series
  design <- series$extra$design1
  # A binomial response is drawn as a share of its trials.
  y <- series$values[, 1] / design[, 2]
  rows <- intersect(rows_to_draw(y), which(is.finite(y)))
  rows <- rows[order(design[rows, column])]
  x <- design[rows, column]
  marginal <- marginals_of(subject$model$emission, series)[[1]]
  means <- family_of(marginal$emission)$moments(marginal$emission)$mean
  colours <- state_colours(n_states(subject$model$emission))
  states <- shared_answer(subject, "decode", method = "viterbi")[rows]
  noun <- state_noun(subject$model)
  label <- series_label(series)
  open_panel(subject, range(x), with_headroom(y[rows]),
    main = paste("Data by decoded", noun, "with each one's mean"), xlab = name,
    ylab = if (all(design[rows, 2] == 1)) label else paste("Share of", label)
  )
  shapes <- rep_len(c(16, 17, 15, 18), length(colours))
  graphics::points(x, y[rows],
    col = colours[states], pch = shapes[states],
    cex = clamp(4 / length(rows)^0.3, 0.3, 1)
  )
  for (k in seq_along(colours)) {
    own <- means[marginal$index(k, rows)] / design[rows, 2]
    graphics::lines(x, own, col = colours[k], lwd = 2)
  }
  top_legend(paste(noun, seq_along(colours)), col = colours, pch = shapes)
}
