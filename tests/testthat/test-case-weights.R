expect_same_fit <- function(weighted, repeated) {
  expect_near(weighted$loglik, repeated$loglik, 1e-6)
  expect_near(coef(weighted), coef(repeated), 2e-3)
  expect_identical(nobs(weighted), nobs(repeated))
  expect_near(logLik(weighted), weighted$loglik, 1e-7)
  expect_near(
    expected_stats(weighted), expected_stats(weighted$model, repeated$data),
    1e-6
  )
}

test_that("a mixture's weights equal repeated rows", {
  set.seed(1)
  d <- data.frame(y = faithful$waiting[1:90], x = faithful$eruptions[1:90])
  d$n <- rpois(90, 2)
  d$y[5] <- NA
  long <- d[rep(1:90, d$n), ]
  calls <- list(
    list(y ~ 1), list(y ~ 1, family = "gamma"), list(y ~ 1, family = "poisson"),
    list(cbind(y, x) ~ 1), list(y ~ x, tied = "x"),
    list(y ~ 1, weights = ~ I(x %% 0.1))
  )
  for (call in calls) {
    weighted <- do.call(
      fit_mixture,
      c(call, components = 2, list(data = d, case_weights = quote(n)))
    )
    repeated <- do.call(
      fit_mixture, c(call, components = 2, list(data = long, start = weighted))
    )
    expect_same_fit(weighted, repeated)
    expect_near(
      diag(vcov(weighted)) / diag(vcov(repeated)),
      1 + 0 * coef(weighted) / (diag(vcov(repeated)) > 0), 1e-2
    )
    expect_near(logLik(weighted, y = d), weighted$loglik, 1e-7)
  }
  at_every_width(function() {
    fit <- fit_mixture(d[c("y", "n")], 2, case_weights = n)
    expect_same_fit(fit, fit_mixture(long$y, 2))
  })
})

test_that("a chain's weights equal repeated sequences", {
  d <- data.frame(
    y = c(discoveries), x = c(scale(Nile)), id = rep(1:5, each = 20)
  )
  counts <- c(2, 0, 3, 2, 1)
  d$n <- counts[d$id]
  long <- do.call(rbind, split(d, d$id)[rep(1:5, counts)])
  long$id <- rep(seq_len(sum(counts)), each = 20)
  calls <- list(
    list(), list(stationary = TRUE), list(transition = ~x), list(initial = ~x),
    list(dwell = "poisson")
  )
  for (call in calls) {
    fit <- function(...) {
      without_warnings(
        do.call(fit_hmm, c(list(y ~ 1, 2, "poisson", id = "id", ...), call))
      )
    }
    weighted <- fit(data = d, case_weights = "n")
    expect_near(logLik(weighted$model, y = long), weighted$loglik, 1e-7)
    expect_near(fit(data = long)$loglik, weighted$loglik, 1e-3)
    expect_near(fit(data = d, case_weights = counts)$loglik, weighted$loglik)
  }
  expect_same_fit(
    fit_mixture(y ~ 1 | id, 2, "poisson", data = d, case_weights = n),
    fit_mixture(y ~ 1 | id, 2, "poisson", data = long)
  )
  parts <- split(d$y, letters[d$id])
  named <- rev(setNames(counts, letters[1:5]))
  expect_same_fit(
    fit_hmm(parts, 2, "poisson", case_weights = named),
    fit_hmm(split(long$y, long$id), 2, "poisson")
  )
})

test_that("outliers, and impossible rows of no weight, do no harm", {
  model <- mixture_model(c(1e-300, 1), emit_normal(c(50, 0), 1))
  y <- c(0, 50, 1e9, 1)
  held <- c("weights", "mean", "sd")
  fit <- without_warnings(
    fit_mixture(y, start = model, fixed = held, case_weights = c(2, 3, 0, 0.5))
  )
  each <- vapply(y, function(y) logLik(model, y = y), 0)
  expect_near(fit$loglik, sum(c(2, 3, 0, 0.5) * each), 1e-9)
  rates <- fit_mixture(
    c(0, 1, 2, 1e6), 1, "poisson", case_weights = c(5, 3, 2, 0)
  )
  expect_near(coef(rates)[[1]], 0.7)
})

test_that("a weighted fit is updated, compared and resampled as its rows are", {
  table <- as.data.frame(table(y = c(discoveries)), stringsAsFactors = FALSE)
  table$y <- as.double(table$y)
  fit <- fit_mixture(table, 2, "poisson", case_weights = Freq)
  plain <- fit_mixture(discoveries, 2, "poisson")
  expect_same_fit(fit, plain)
  expect_all_methods(fit, residuals = FALSE)
  expect_near(
    update(fit, components = 1)$loglik, update(plain, components = 1)$loglik
  )
  scores <- c("loglik", "BIC", "ICL")
  expect_near(
    select_model(
      table, fit_mixture, components = 1:2, family = "poisson",
      case_weights = Freq
    )[scores],
    select_model(
      discoveries, fit_mixture, components = 1:2, family = "poisson"
    )[scores],
    1e-2
  )
  one <- update(fit, components = 1)
  spread <- sd(bootstrap_fit(one, 300, seed = 1)$estimates[, 1])
  expect_near(spread, sqrt(3.1 / 100), 0.03)
})

test_that("bad weights are refused", {
  y <- c(discoveries)
  w <- rep(1, 100)
  expect_refused(
    fit_mixture(y, 2, case_weights = replace(w, 7, -1)), "position 7"
  )
  expect_refused(
    fit_mixture(y, 2, case_weights = replace(w, 7, NA)), "position 7"
  )
  expect_refused(fit_mixture(y, 2, case_weights = 1:3), "100 times")
  expect_refused(fit_mixture(y, 2, case_weights = 0 * w), "zero wherever")
  expect_refused(fit_hmm(y, 2, case_weights = 1:100), "whole sequence")
  expect_refused(
    fit_mixture(y, 2, method = "online", case_weights = w), "need `method"
  )
  expect_refused(
    bootstrap_fit(fit_mixture(y, 1, case_weights = w / 3)), "whole numbers"
  )
})

test_that("rows of no weight that a fit rules out have no state", {
  crew <- subset(as.data.frame(Titanic), Class == "Crew", -Class)
  fit <- fit_mixture(crew, 1, "categorical", case_weights = Freq)
  expect_identical(is.na(c(decode(fit))), crew$Age == "Child")
  expect_output(print(summary(fit)), "885")
  expect_near(sum(expected_stats(fit)$occupation), 885)
  expect_identical(c(decode(fit, y = crew[3, ])), 1L)
})

test_that("a table is summarised and compared as its rows would be", {
  counts <- data.frame(y = c(0:10, 12), Freq = c(table(discoveries)))
  fit <- fit_mixture(y ~ 1, 2, "poisson", data = counts, case_weights = Freq)
  plain <- fit_mixture(c(discoveries), 2, "poisson")
  expect_identical(
    summary_tables(fit$model, fit$data)[[1]]$decoded,
    as.double(tabulate(decode(plain)))
  )
  expect_identical(c(decode(fit, y = data.frame(y = 3, Freq = 0))), 1L)
  scores <- select_model(
    counts$y, fit_mixture,
    components = 1:2, family = "poisson", case_weights = counts$Freq
  )
  expect_near(scores$log_score, scores$loglik / 100, 0.4)
})

test_that("a formula's dot leaves out the weights", {
  people <- as.data.frame(Titanic)
  fits <- lapply(c(Survived ~ ., Survived ~ Class + Sex + Age), function(f) {
    fit_mixture(f, 1, "binomial", data = people, case_weights = Freq)
  })
  expect_identical(coef(fits[[1]]), coef(fits[[2]]))
  alone <- fit_mixture(
    Survived ~ ., 1, "binomial", data = people[4:5], case_weights = Freq
  )
  expect_equal(alone$df, 1)
})

test_that("the weights' column is never fitted as a response", {
  people <- as.data.frame(HairEyeColor)
  counts <- people$Freq
  expect_identical(
    coef(fit_mixture(people, 1, "categorical", case_weights = counts)),
    coef(fit_mixture(people, 1, "categorical", case_weights = Freq))
  )
  expect_refused(
    fit_mixture(people, 1, "categorical", case_weights = Freq / 2), "`Freq`"
  )
  items <- data.frame(a = c(0, 1, 1), b = 1)
  fit <- fit_mixture(items, 1, "binomial", case_weights = rep(1, 3))
  expect_near(fit$model$emission$responses$b$prob, 1)
  for (fit in list(
    fit_mixture(items, 1, "binomial", case_weights = "b"),
    fit_mixture(items, 1, "binomial", case_weights = items$b)
  )) {
    expect_identical(colnames(fit$data$values), "a")
  }
  expect_refused(
    fit_mixture(faithful, 2, case_weights = rep(1:0, c(1, 271))), "constant"
  )
  expect_refused(fit_mixture(precip, 1, weights = 1:70), "`case_weights`")
})

test_that("a sequence of no weight that no path can give has no states", {
  turns <- hmm_model(1 - diag(2), emit_categorical(diag(2)), c(0.5, 0.5))
  y <- list(c(1, 1, 2), c(2, 1, 2, 1), c(1, 2))
  fit <- fit_hmm(y, start = turns, case_weights = c(0, 3, 0))
  expect_identical(c(decode(fit)), c(NA, NA, NA, 2L, 1L, 2L, 1L, NA, NA))
  expect_identical(random_outcome(34214), "valid")
})
