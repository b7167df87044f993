# The numbers that a saved object must go on giving.
saved_answers <- function(x) {
  y <- c(lh)
  if (inherits(x, "latentts_stream")) {
    chunk <- rev(y)
    if (length(x$columns) == 2) chunk <- cbind(a = chunk, b = y)
    if (!is.null(x$centres)) chunk <- saved_frame(chunk)
    x <- update(x, chunk)
    return(c(x$n, x$loglik, coef(x)))
  }
  if (inherits(x, "latentts_model")) {
    return(c(coef(x), logLik(x, y = y), predict(x, 2, y = y)$upper))
  }
  states <- smooth_states(x)
  c(coef(x), logLik(x), BIC(x), states$probs, states$mean)
}

saved_objects <- function(version = 1) {
  readRDS(test_path("fixtures", sprintf("format-%d.rds", version)))$objects
}

saved_frame <- function(y) {
  data.frame(y = y, x = 1e4 + cos(seq_along(y)), id = rep(1:2, each = 24))
}
