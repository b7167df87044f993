expect_near <- function(actual, expected, within = 1e-8) {
  actual <- as.vector(unlist(actual))
  expected <- as.vector(unlist(expected))
  if (!identical(is.na(actual), is.na(expected))) {
    return(expect_identical(is.na(actual), is.na(expected)))
  }
  gaps <- ifelse(actual == expected, 0, abs(actual - expected))
  gap <- max(gaps, 0, na.rm = TRUE)
  expect(gap <= within, sprintf("The gap is %g, not within %g.", gap, within))
}

expect_refused <- function(code, message, class = "input") {
  expect_error(code, message, class = paste0("latentts_error_", class))
}

expect_warned <- function(code, message, class) {
  expect_warning(code, message, class = paste0("latentts_warning_", class))
}

with_options <- function(new, code) {
  old <- options(new)
  on.exit(options(old))
  code
}

at_every_width <- function(check) {
  widest <- cpp_lane_count(engine_options())
  for (lanes in Filter(function(x) x <= widest, c(8, 4, 2))) {
    with_options(list(latentts.lanes = lanes), check())
  }
}

without_warnings <- function(code) {
  suppressWarnings(code, classes = "latentts_warning")
}

# Exactly `n` textbook updates.
updates <- function(n, ...) {
  em_control(tol = 0, max_iter = n, accelerate = FALSE, ...)
}

# Which of a fit's coefficients were free.
is_estimated <- function(fit) {
  table <- fit_table(fit, fit$model)
  as_coefficients(table, table$free)
}

# No free entry can be nudged to a higher likelihood.
expect_local_maximum <- function(fit) {
  expect_true(fit$converged)
  for (name in names(fit$free)) {
    for (at in which(fit$free[[name]])) {
      for (step in c(-1e-3, 1e-3)) {
        model <- fit$model
        move <- replace(0 * fit$free[[name]], at, step)
        if (grepl("cov", name)) move <- move + t(move)
        if (name == "weights") move <- move - step / length(move)
        model[[name]] <- model[[name]] + move
        loglik <- tryCatch(
          c(logLik(model, y = fit$data)),
          latentts_error = function(error) -Inf
        )
        expect_lte(loglik, fit$loglik + 1e-6)
      }
    }
  }
}

feed <- function(stream, y, size) {
  for (rows in split(seq_len(nrow(y)), (seq_len(nrow(y)) - 1) %/% size)) {
    stream <- update(stream, y[rows, ])
  }
  stream
}
