# Every kind of model, and every family in those that take one.
every_case <- function(size = 2) {
  c(
    lapply(setNames(nm = c("lgssm", "mar", "marma")), random_case, size = size),
    hmm = sapply(
      all_families, random_case,
      kind = "hmm", size = size, simplify = FALSE
    ),
    mixture = sapply(
      all_families, random_case,
      kind = "mixture", size = size, simplify = FALSE
    )
  )
}

fit_case <- function(case, y, ...) without_warnings(get(case$fit)(y, ...))
search_case <- function(case, y) do.call(fit_case, c(list(case, y), case$shape))
loglik_of <- function(model, y) c(logLik(model, y = y))
rows_of <- function(y, at) if (is.matrix(y)) y[at, , drop = FALSE] else y[at]

test_that("random small fits end valid or refused", {
  awkward <- c(415, 5319, 5746, 6975, 20876, 57229, 57735, 68425, 72229)
  outcomes <- vapply(c(1:150, awkward), random_outcome, "")
  # A size that runs to zero, and ties whose average explodes.
  expect_identical(vapply(c(943, 25897), random_outcome, ""), rep("valid", 2))
  expect_setequal(outcomes, c("valid", "refused"))
  expect_gt(mean(outcomes == "valid"), 0.5)
})

test_that("the likelihood never falls, and a cap on iterations is reported", {
  set.seed(1)
  for (case in every_case()) {
    y <- draw(case$model, 120)
    expect_warned(
      withCallingHandlers(
        fit <- get(case$fit)(y, start = case$model, control = updates(4)),
        latentts_warning_unused_state = function(w) {
          invokeRestart("muffleWarning")
        }
      ),
      "max_iter", "convergence"
    )
    expect_identical(
      fit[c("converged", "status")],
      list(converged = FALSE, status = "max_iter")
    )
    expect_gte(min(diff(fit$trace)), -1e-9)
    expect_identical(fit_flaws(fit), character())
  }
})

test_that("sequences add in any order, and later gaps add nothing", {
  set.seed(2)
  for (case in every_case()) {
    model <- case$model
    y <- lapply(c(20, 1, 20), function(n) draw(model, n))
    # A MAR conditions on its first values, and can't score one alone.
    scored <- if (inherits(model, "mar_model")) y[-2] else y
    whole <- loglik_of(model, y)
    expect_near(whole, sum(vapply(scored, loglik_of, 0, model = model)))
    expect_near(loglik_of(model, rev(y)), whole)
    last <- tail(smooth_states(model, y)[[2]], 10)
    expect_near(last, tail(smooth_states(model, y[[3]])[[2]], 10))
    y[[3]] <- rows_of(y[[3]], c(1:20, rep(NA, 10)))
    expect_near(loglik_of(model, y), whole)
  }
})

test_that("relabelling the states only relabels the answers", {
  set.seed(3)
  for (case in every_case(3)[-1]) {
    model <- case$model
    y <- draw(model, 40)
    order <- rev(seq_len(ncol(smooth_states(model, y)$probs)))
    swapped <- select_states(model, order)
    expect_near(loglik_of(swapped, y), loglik_of(model, y))
    expect_near(
      smooth_states(swapped, y)$probs, smooth_states(model, y)$probs[, order]
    )
  }
})

test_that("a change of units or origin moves only the likelihood's constant", {
  set.seed(4)
  persistent <- hmm_model(two_states, emit_normal(c(1, 6), 0.7))
  y <- abs(draw(persistent, 150))
  wide <- cbind(y, rnorm(150) + y / 2)
  fits <- list(
    t = function(move) fit_hmm(move(y), 2, "t"),
    mvnormal = function(move) fit_hmm(move(wide), 2, "mvnormal"),
    mixture = function(move) fit_mixture(move(y), 2),
    level = function(move) fit_lgssm(move(y), local_level()),
    mar = function(move) fit_mar(move(y), 2, 1),
    marma = function(move) fit_marma(move(y), 1, c(1, 1)),
    gamma = function(move) fit_mixture(move(y), 2, "gamma")
  )
  for (name in names(fits)) {
    plain <- fits[[name]](identity)
    counted <- nobs(plain) * ncol(plain$data$values) - (name == "level")
    for (unit in c(1e-8, 1e8)) {
      scaled <- fits[[name]](function(y) y * unit)
      expect_near(scaled$loglik + counted * log(unit), plain$loglik, 1e-4)
    }
    if (name == "gamma") next
    expect_near(fits[[name]](function(y) y + 1e9)$loglik, plain$loglik, 1e-3)
  }
})

test_that("every model and family refuses what isn't data, or too little", {
  set.seed(5)
  for (case in every_case()) {
    y <- draw(case$model, 60)
    expect_refused(
      search_case(case, rows_of(y, rep(NA_integer_, 9))), "NA|level"
    )
    if (is.factor(y)) next
    expect_refused(search_case(case, replace(y, 7, Inf)), "finite.*position 7")
    expect_refused(search_case(case, replace(y, 7, "3,5")), "3,5.*position 7")
    if (!identical(case$shape$family, "binomial")) {
      level <- if (identical(case$shape$family, "beta")) 0.5 else 1
      expect_refused(search_case(case, 0 * y + level), "constant|collinear")
    }
  }
})

test_that("an outlier leaves every model's answers finite", {
  set.seed(6)
  for (case in every_case()) {
    y <- draw(case$model, 30)
    if (is.factor(y) || identical(case$shape$family, "binomial")) next
    y[15] <- if (identical(case$shape$family, "beta")) 1e-200 else 1e4
    expect_true(is.finite(loglik_of(case$model, y)))
    expect_true(all(is.finite(tail(residuals(case$model, y = y), 25))))
    expect_true(all(is.finite(predict(case$model, y = y)$upper)))
  }
})

test_that("every model reads the same numbers from any container", {
  set.seed(7)
  for (case in every_case()) {
    y <- draw(case$model, 30)
    dated <- data.frame(day = as.Date("2024-01-01") + 0:29, y)
    forms <- c(list(dated, list(y)), if (!is.factor(y)) list(ts(y), cbind(y)))
    for (form in forms) {
      expect_identical(loglik_of(case$model, form), loglik_of(case$model, y))
    }
  }
})

test_that("every stream is blind to chunks, gaps between them and saving", {
  set.seed(8)
  cases <- every_case()
  kinds <- grep("lgssm|^mar$|normal|poisson|categorical", names(cases))
  kinds <- setdiff(kinds, grep("mvnormal|lognormal", names(cases)))
  for (case in cases[kinds]) {
    y <- rows_of(
      draw(case$model, 120), c(1:60, rep(NA, 7), rep(61, 14), 61:120)
    )
    held <- if (case$fit == "fit_lgssm") "observation"
    open <- function() {
      without_warnings(em_stream(case$model, held, burn_in = 20))
    }
    stream <- open()
    for (rows in split(seq_len(NROW(y)), (seq_len(NROW(y)) + 2) %/% 7)) {
      stream <- update(update(stream, rows_of(y, rows)), rows_of(y, 0))
      stream <- unserialize(serialize(stream, NULL))
    }
    expect_identical(coef(stream), coef(update(open(), y)))
    expect_false(identical(coef(stream), coef(case$model)))
  }
})

test_that("sensors that report in turn are both used, in every model", {
  set.seed(9)
  y <- cbind(rnorm(60, 3), rnorm(60, -2, 4))
  y[row(y) %% 2 == col(y) - 1] <- NA
  alone <- sum(apply(y, 2, function(x) logLik(lm(x ~ 1))))
  for (family in list("normal", c("normal", "normal"))) {
    expect_near(fit_hmm(y, 1, family)$loglik, alone, 1e-6)
    expect_near(fit_mixture(y, 1, family)$loglik, alone, 1e-6)
  }
})

test_that("a MARMA fits a far random walk, and picks its order in any units", {
  set.seed(10)
  walk <- cumsum(rnorm(200, 0, 0.01))
  fit <- function(y) fit_marma(y, 1, c(1, 0))$loglik
  expect_near(fit(1e6 + walk), fit(walk), 1e-4)
  expect_refused(fit_marma(1:100, 2, c(2, 0)), "collinear")
  orders <- lapply(1:3, c, 0)
  criteria <- function(y) {
    diff(select_model(y, fit_marma, components = 1, order = orders)$BIC)
  }
  expect_near(criteria(lh * 1e8), criteria(lh), 1e-4)
})
