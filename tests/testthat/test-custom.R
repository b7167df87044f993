own_normal <- custom_family("own normal",
  log_density = function(y, theta) dnorm(y, theta[1], theta[2], log = TRUE),
  fit = function(y, weights) {
    mean <- weighted.mean(y, weights)
    c(mean = mean, sd = sqrt(weighted.mean((y - mean)^2, weights)))
  },
  moments = function(theta) theta
)

test_that("a custom family works wherever the built-in one does", {
  data <- transform(faithful[1:120, ], long = eruptions > 3, day = 1:120 %/% 3)
  y <- data$waiting
  known <- replace(rep(NA, 120), 1:2, 2:1)
  source <- data_source(list(1:60, 61:120), function(rows) y[rows])
  both <- list(waiting ~ 1, long ~ 1)
  sorted <- data[order(data$long), ]
  few <- em_control(starts = 6)
  settings <- list(
    function(x) fit_hmm(both, 2, list(x, "binomial"), data = data),
    function(x) fit_hmm(waiting ~ 1, 2, x, data = data, transition = ~day),
    function(x) fit_mixture(waiting ~ 1, 2, x, data = data, weights = ~day),
    function(x) fit_mixture(waiting ~ 1 | long, 2, x, data = sorted),
    function(x) fit_hmm(y, 2, x, known = known, control = few),
    function(x) fit_hmm(y, 2, x, tied = "sd", control = few),
    function(x) fit_hmm(y, 2, x, fixed = list(sd = 6), control = few),
    function(x) fit_hmm(y, 2, x, method = "forward", control = few),
    function(x) fit_mixture(source, 2, x, control = few),
    function(x) fit_mixture(y, 3, x, control = em_control(threads = 2))
  )
  for (fit_with in settings) {
    own <- fit_with(own_normal)
    reference <- fit_with("normal")
    expect_near(own$loglik, reference$loglik, 1e-4)
    expect_identical(own$df, reference$df)
  }
  errors <- function(family) sort(tidy(settings[[2]](family))$std.error)
  expect_near(errors(own_normal), errors("normal"), 1e-3)
})

test_that("a custom family's own fit is its M-step, smooth or not", {
  laplace <- custom_family("Laplace",
    log_density = function(y, theta) {
      -abs(y - theta[1]) / theta[2] - log(2 * theta[2])
    },
    fit = function(y, weights) {
      order <- order(y)
      middle <- y[order][which(cumsum(weights[order]) >= sum(weights) / 2)[1]]
      c(centre = middle, scale = weighted.mean(abs(y - middle), weights))
    }
  )
  y <- c(precip)[-1]
  fit <- fit_mixture(y, 1, laplace)
  expect_near(coef(fit)[1:2], c(median(y), mean(abs(y - median(y)))))
  fit <- fit_hmm(Nile, 2, laplace)
  expect_true(all(fit$model$emission$theta[, 1] %in% Nile))
  expect_gte(min(diff(fit$trace)), 0)
})

test_that("a search passes over a custom family's collapsed states", {
  gaussian <- custom_family("gaussian",
    function(y, theta) dnorm(y, theta[["m"]], theta[["s"]], log = TRUE),
    function(y, weights) {
      m <- weighted.mean(y, weights)
      c(m = m, s = sqrt(weighted.mean((y - m)^2, weights)))
    }
  )
  y <- unname(precip)
  expect_near(fit_hmm(y, 2, gaussian)$loglik, fit_hmm(y, 2)$loglik, 1e-3)
  spike <- emit_custom(gaussian, cbind(m = c(35, 67), s = c(13, 0.5)))
  start <- mixture_model(c(0.9, 0.1), spike)
  fit <- without_warnings(fit_mixture(y, start = start))
  expect_identical(fit$status, "degenerate")

  # Its scale reaches exactly zero, where the density is NaN.
  laplace <- custom_family("laplace",
    function(y, theta) -log(2 * theta[[2]]) - abs(y - theta[[1]]) / theta[[2]],
    function(y, weights) {
      m <- sort(y)[cumsum(weights[order(y)]) >= sum(weights) / 2][1]
      c(m = m, b = weighted.mean(abs(y - m), weights))
    }
  )
  fit <- fit_hmm(faithful$waiting, 2, laplace)
  expect_identical(fit$status, "converged")
  expect_gt(min(fit$model$emission$theta[, "b"]), 3)
  short <- custom_family("short", function(y, theta) 1, function(y, w) c(a = 1))
  expect_refused(fit_mixture(y, 2, short), "log_density")
})

test_that("a custom density with a pole is not taken for a collapsed one", {
  power <- custom_family("power",
    function(y, theta) dbeta(y, theta[["a"]], 1, log = TRUE),
    function(y, weights) c(a = -1 / weighted.mean(log(y), weights))
  )
  set.seed(2)
  y <- c(rbeta(500, 0.2, 1), rbeta(300, 8, 1))
  for (size in 1:2) {
    expect_identical(fit_mixture(y, size, power)$status, "converged")
  }
})

test_that("scoring steps suit parameters of very different sizes", {
  logistic <- custom_family("logistic",
    function(y, theta) dlogis(y, theta[["m"]], theta[["s"]], log = TRUE),
    function(y, weights) c(m = weighted.mean(y, weights), s = 3)
  )
  fit <- function(y) fit_mixture(y, 2, logistic, tied = "s")$loglik
  expect_near(fit(faithful$waiting + 1e7), fit(faithful$waiting), 1e-3)
})
