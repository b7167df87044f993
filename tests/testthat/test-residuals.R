# Solves pnorm(z) = exp(tail), as qnorm() loses digits far out before R 4.3.
score_from_logs <- function(lower, upper) {
  tail <- pmin(lower, upper)
  z <- qnorm(tail, log.p = TRUE)
  for (step in 1:4) {
    now <- pnorm(z, log.p = TRUE)
    z <- z - (now - tail) * exp(now - dnorm(z, log = TRUE))
  }
  ifelse(lower <= upper, z, -z)
}

test_that("one normal state's residuals are its scores, in both tails", {
  model <- mixture_model(1, emit_normal(0, 1))
  y <- c(seq(-45, 45, by = 0.013), 0, 1e-9, NA, 1e3)
  at_every_width(function() {
    gaps <- (residuals(model, y = y) - y) / pmax(abs(y), 1)
    expect_near(gaps[abs(y) < 11], 0 * y[abs(y) < 11], 3e-15)
    expect_near(gaps, 0 * y, 1e-11)
  })
})

test_that("every family's residuals are base R's, on short and long series", {
  set.seed(1)
  for (name in names(Filter(function(x) !is.null(x[["p"]]), base_families))) {
    for (n in c(41, 42, 6001)) {
      case <- family_case(name, n == 42, n)
      y <- case$data$y
      seen <- !is.na(y)
      discrete <- family_named(name)$discrete
      expected <- function(share) {
        tails <- lapply(c(TRUE, FALSE), function(lower) {
          logs <- function(y) {
            own <- case$by_state("p", y, lower)[seen, ]
            t(t(own) + log(c(0.4, 0.6)))
          }
          before <- logs(y - discrete) + log1p(-share)
          row_log_sums(cbind(before, logs(y) + log(share)))
        })
        replace(y, seen, score_from_logs(tails[[1]], tails[[2]]))
      }
      midway <- expected(0.5)
      at_every_width(function() {
        expect_near(residuals(case$model, y = case$data), midway, 1e-11)
      })
      if (!discrete) next
      set.seed(2)
      drawn <- residuals(case$model, y = case$data, randomise = TRUE)
      set.seed(2)
      expect_near(drawn, expected(runif(sum(seen))), 1e-11)
    }
  }
})

test_that("a state too narrow to interpolate is still exact", {
  set.seed(3)
  y <- rt(9000, 3)
  model <- mixture_model(c(0.7, 0.3), emit_t(c(0, 0.1), c(1, 1e-7), 3))
  lower <- 0.7 * pt(y, 3) + 0.3 * pt((y - 0.1) / 1e-7, 3)
  expect_near(residuals(model, y = y), qnorm(lower), 1e-10)
})

test_that("an outlier's residual counts a state whose weight underflows", {
  transition <- rbind(c(1, 0), c(0, 1))
  model <- hmm_model(transition, emit_normal(c(0, 50), 1), c(0.5, 0.5))
  # The second state's weight is exp(-1250), and the first's tail exp(-5005).
  expected <- score_from_logs(0, -1250 + pnorm(-50, log.p = TRUE))
  expect_near(residuals(model, y = c(0, 100))[2], expected, 1e-9)
})

test_that("augment() gives the fitted values and residuals of their verbs", {
  set.seed(4)
  models <- list(
    random_hmm(3, "poisson"),
    mixture_model(c(0.5, 0.5), emit_mvnormal(diag(2), diag(2))),
    fit_lgssm(Nile, 1)$model
  )
  for (model in models) {
    y <- replace(draw(model, 50), 4, NA)
    table <- augment(model, y)
    columns <- function(name) table[startsWith(names(table), name)]
    expect_near(columns(".fitted"), fitted(model, y), 0)
    expect_near(columns(".resid"), residuals(model, y = y), 0)
  }
})
