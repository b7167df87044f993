# How a structural model is shown, and split into its parts.

#' @export
model_title.structural_model <- function(model) {
  paste("Structural model for", deparse1(model$formula[[1]][[2]]))
}

#' @export
show_parameters.structural_model <- function(model, digits) {
  values <- unlist(model$parameters)
  shown <- vapply(values, format, "", digits = digits)
  shown <- paste0(shown, ifelse(names(values) %in% model$fixed, " (held)", ""))
  components <- outline(model)$components
  owners <- rep(
    vapply(components, `[[`, "", "title"),
    lengths(lapply(components, `[[`, "parameters"))
  )
  firsts <- vapply(components, `[[`, 0, "parameters_before") + 1
  owners <- c(
    replace(owners, -firsts, ""), "regression", character(length(shown))
  )
  writeLines(paste(
    format(owners[seq_along(shown)]), format(names(values)), shown,
    sep = "  "
  ))
  if (is_conditional(model)) {
    cat("\nThe likelihood is conditional on the first observations.\n")
  }
}

#' @export
summary_tables.structural_model <- function(model, series) {
  Filter(Negate(is.null), list(
    `Components at the last time` = last_components(model, series),
    `Standardised residuals` = residual_checks(model, series)
  ))
}

#' @export
state_directions.structural_model <- function(model) {
  n <- length(state_names(model))
  components <- Filter(
    function(own) length(own$states) > 0, outline(model)$components
  )
  placed <- function(get) {
    do.call(cbind, lapply(components, function(own) {
      x <- get(own)
      whole <- matrix(0, n, ncol(x), dimnames = list(NULL, colnames(x)))
      whole[own$states_before + seq_along(own$states), ] <- x
      whole
    }))
  }
  list(
    components = placed(function(own) own$outputs),
    shocks = placed(function(own) {
      values <- unlist(model$parameters[names(own$parameters)])
      if (is.null(own$shocks)) own$outputs else own$shocks(values)
    })
  )
}

#' The names of the parts that `components()` gives
#' @param model A `structural_model`.
#' @noRd
component_labels <- function(model) {
  c(
    unlist(
      lapply(outline(model)$components, function(own) colnames(own$outputs))
    ),
    unique(plain_owners(model))
  )
}

#' The term that each plain column comes from
#' @inheritParams component_labels
#' @noRd
plain_owners <- function(model) {
  columns <- attr(model$regression, "columns")
  attr(model$regression, "owners")[columns %in% outline(model)$plain]
}

#' @export
shown_components.structural_model <- function(model) {
  utils::head(component_labels(model), 6)
}

#' @export
seasonal_names.structural_model <- function(model) {
  seasons <- Filter(
    function(own) own$kind == "season", outline(model)$components
  )
  if (length(seasons) > 0) vapply(seasons, `[[`, "", "name")
}

#' @export
decomposition.structural_model <- function(model, series, smoothed, effects) {
  x <- series$extra[["regressors"]] %||% matrix(0, nrow(series$values), 0)
  x[c(series$extra[["unknown"]]) == 1, ] <- NA
  columns <- attr(model$regression, "columns")
  mean <- smoothed$mean
  variance <- smoothed$variance
  drifting <- setdiff(columns, outline(model)$plain)
  titles <- ifelse(colnames(mean) %in% drifting, "Coefficient of", "Smoothed")
  if (effects) {
    weights <- x[, match(drifting, columns), drop = FALSE]
    mean[, drifting] <- mean[, drifting] * weights
    variance[, drifting] <- ifelse(
      weights == 0, 0, variance[, drifting] * weights^2
    )
  }
  known <- known_effects(model, x, effects)
  parts <- list(
    mean = cbind(mean, known), variance = cbind(variance, 0 * known)
  )
  names <- colnames(parts$mean)
  titles <- paste(c(titles, rep("Effect of", ncol(known))), names)
  structure(parts, titles = stats::setNames(titles, names))
}

#' A column for what each regression term adds to the response
#' @inheritParams component_labels
#' @param x Numeric matrix of the model's regressors.
#' @param all Flag: whether to add the intercept and offset.
#' @noRd
known_effects <- function(model, x, all) {
  plain <- outline(model)$plain
  columns <- attr(model$regression, "columns")
  owners <- as.character(plain_owners(model))
  map <- outer(owners, self_named(unique(owners)), `==`) *
    as.double(model$parameters[plain])
  known <- x[, match(plain, columns), drop = FALSE] %*% map
  if (!all) {
    return(known)
  }
  cbind(
    known,
    `(Intercept)` = model$parameters[["(Intercept)"]],
    offset = if (ncol(x) > length(columns)) x[, ncol(x)]
  )
}

#' @export
state_columns.structural_model <- function(model, subject) {
  smoothed <- ask(subject, "components")
  parts <- decomposition(model, subject$series, smoothed, FALSE)
  parts$mean[!is.finite(parts$variance)] <- NA
  names <- paste0(".", colnames(parts$mean))
  c(
    stats::setNames(as.data.frame(parts$mean), names),
    stats::setNames(as.data.frame(sqrt(parts$variance)), paste0(names, "_sd"))
  )
}
