# A structural model as a state-space one.

#' @export
suits_sparse.structural_model <- function(model) TRUE

#' @export
state_names.structural_model <- function(model) outline(model)$states

# The design's columns, and then any offset.
#' @export
sparse_weights.structural_model <- function(model, series) {
  series$extra[["regressors"]]
}

#' The number of those weights
#' @param model A `structural_model`.
#' @noRd
n_regressors <- function(model) {
  length(attr(model$regression, "columns")) +
    !is.null(attr(model$regression, "offset"))
}

#' @export
sparse_form.structural_model <- function(model, table) {
  columns <- attr(model$regression, "columns")
  own <- Map(function(component, settings) {
    placed_products(component, match(settings[["columns"]], columns))
  }, outline(model)$components, model$components)
  plain <- outline(model)$coefficients
  diffuse <- outline(model)$diffuse
  # A stream's forecast begins from a known law.
  begun <- !is.null(model[["first_cov"]])
  first <- if (begun) {
    each <- seq_along(diffuse)
    rbind(
      products("first_mean", each, 1, model$first_mean),
      products(
        "first_cov", each[row(diag(each))], each[col(diag(each))],
        c(model$first_cov)
      )
    )
  }
  list(
    products = do.call(rbind, c(own, list(
      first,
      products(
        "obs_shift", rep(1, length(plain)),
        factors = match(plain, names(table$places)),
        weight = match(plain, columns, nomatch = 0)
      ),
      if (n_regressors(model) > length(columns)) {
        products("obs_shift", 1, weight = n_regressors(model))
      }
    ))),
    states = length(diffuse), series = 1, diffuse = which(diffuse & !begun),
    stationary = which(!diffuse & !begun), conditional = is_conditional(model)
  )
}

#' A component's products, counted among all the model's states and parameters
#' @param component One of `placed_components()`.
#' @param columns Integer vector: those of its regressors.
#' @noRd
placed_products <- function(component, columns) {
  own <- component$products()
  part <- sparse_parts[own[, 1]]
  square <- part %in% c("transition", "state_cov")
  own[, 2] <- own[, 2] + component$states_before * square
  own[, 3] <- own[, 3] + component$states_before * (part != "obs_var")
  own[, 4] <- c(0, columns)[own[, 4] + 1]
  places <- own[, factor_columns]
  own[, factor_columns] <- places + component$parameters_before * (places > 0)
  own
}

#' Whether the likelihood conditions on the first values. The diffuse one has no
#' bound as an undamped cycle's period grows
#' @inheritParams n_regressors
#' @noRd
is_conditional <- function(model) {
  any(vapply(outline(model)$components, function(own) {
    own$kind == "cycle" && all(own$diffuse) &&
      !names(own$parameters)[1] %in% model$fixed
  }, NA))
}

#' The plain `lgssm_model`, with the weights as its inputs
#' @inheritParams n_regressors
#' @param weights Numeric matrix of them, or NULL to take each as one.
#' @noRd
structural_matrices <- function(model, weights = NULL) {
  spec <- held_spec(model)
  n <- spec$states
  count <- n_regressors(model)
  # The sums of a part's entries, with `index` giving each one's cell.
  part <- function(name, rows, columns, index = 2:3) {
    own <- spec$entries[, 1] == match(name, sparse_parts)
    at <- spec$entries[own, index, drop = FALSE] + rep(
      index == 4, each = sum(own)
    )
    sums <- rowsum(spec$coefficients[own], at[, 1] + rows * (at[, 2] - 1))
    replace(matrix(0, rows, columns), as.numeric(rownames(sums)), sums)
  }
  loadings <- part("loading", n, count + 1, 3:4)
  shifts <- part("obs_shift", 1, count + 1, c(2, 4))
  drifts <- !is.null(weights) && any(loadings[, -1] != 0)
  plain <- new_model("lgssm_model", list(
    transition = part("transition", n, n),
    observation = if (drifts) {
      array(tcrossprod(loadings, cbind(1, weights)), c(1, n, nrow(weights)))
    } else {
      t(rowSums(loadings))
    },
    state_cov = part("state_cov", n, n), obs_cov = part("obs_var", 1, 1),
    initial_mean = model[["first_mean"]] %||% numeric(n),
    initial_cov = part("first_cov", n, n)
  ))
  own <- spec$stationary
  diag(plain$initial_cov)[spec$diffuse] <- Inf
  if (length(own) > 0) {
    plain$initial_cov[own, own] <- stationary_state(
      plain$transition[own, own, drop = FALSE],
      plain$state_cov[own, own, drop = FALSE]
    )$cov
  }
  if (shifts[1] != 0) plain$obs_intercept <- shifts[1]
  if (count > 0) plain$obs_input <- shifts[, -1, drop = FALSE]
  if (spec$conditional) plain$conditional <- TRUE
  plain
}

#' @export
plain_subject.structural_model <- function(model, series) {
  weights <- sparse_weights(model, series)
  if (is.null(weights) && n_regressors(model) > 0) refuse_newdata_rows()
  series$extra$inputs <- weights
  list(model = structural_matrices(model, weights), series = series)
}

#' @export
anchor.structural_model <- function(model, series) {
  model$first_mean <- first_state(model, series) * outline(model)$diffuse
  model
}

#' @export
check_origins.structural_model <- function(model, lengths, steps) NULL
