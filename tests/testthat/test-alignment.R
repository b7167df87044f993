shop <- local({
  set.seed(1)
  d <- data.frame(
    day = as.Date("2023-01-01") + 1:90, price = rnorm(90, 10),
    promo = rbinom(90, 1, 0.3), state = rep(c(1, 2, 1), c(40, 30, 20))
  )
  d$y <- 50 + cumsum(rnorm(90, 0, 0.3)) - 2 * d$price + 8 * d$promo + rnorm(90)
  d$z <- rnorm(90, 4 * d$state)
  d$state[runif(90) > 0.3] <- NA
  d
})
level <- fit_lgssm(shop[c("day", "y")], local_level(), inputs = shop[2:3])

panel <- local({
  set.seed(5)
  d <- data.frame(
    shop = rep(c("a", "b", "c"), each = 40), day = as.Date("2024-01-01") + 0:39,
    x = rnorm(120)
  )
  transform(d, y = rep(c(0, 5), each = 10) + 2 * x + rnorm(120, 0, 0.5))
})
shops <- fit_hmm(y ~ x, 2, data = panel, id = shop)
coming <- data.frame(
  shop = rep(c("a", "b", "c"), each = 2), day = as.Date("2024-02-10") + 0:1,
  x = 1:6
)

shuffled <- function(d) d[sample(nrow(d)), sample(ncol(d)), drop = FALSE]

test_that("inputs are matched by name, by a fit, its model and a stream", {
  ahead <- data.frame(price = 10:11, promo = 0:1)
  truth <- tail(filter_states(level)$mean, 1)[1] +
    as.matrix(ahead) %*% t(level$model$obs_input)
  stream <- update(
    em_stream(level, c(lgssm_fields, "obs_input")), shop$y,
    inputs = shop[3:2]
  )
  plain <- as.matrix(unname(ahead))
  for (new in list(ahead, ahead[2:1], cbind(note = "a", ahead), plain)) {
    expect_near(predict(level, newdata = new)$mean, truth)
    expect_near(forecast(stream, newdata = new)$mean, truth)
  }
  expect_near(predict(level, newdata = c(promo = 0, price = 10))$mean, truth[1])
  expect_near(logLik(level$model, y = shop$y, inputs = shop[5:2]), level$loglik)
  expect_identical(
    simulate(level, seed = 1, newdata = ahead[2:1]),
    simulate(level, seed = 1, newdata = ahead)
  )
  expect_refused(predict(level, newdata = ahead[1]), "`promo` are expected")
  expect_refused(predict(level, newdata = cbind(1, 2, 3)), "`newdata` has 3")
  expect_warned(
    predict(level, newdata = data.frame(price = 1, deal = 0)), "position",
    "data"
  )
})

test_that("so are those of a fit in the first format", {
  old <- level
  old$model$input_names <- NULL
  old$format_version <- old$model$format_version <- 1L
  expect_identical(
    predict(old, newdata = shop[1, 3:2]), predict(level, newdata = shop[1, 2:3])
  )
})

test_that("shuffling the rows or columns of dated data changes nothing", {
  set.seed(2)
  known <- fit_hmm(shop[c("day", "z")], 2, known = shop$state)
  for (i in 1:5) {
    without_warnings({
      d <- shuffled(shop)
      y <- d[names(d) %in% c("day", "y")]
      beside <- d[names(d) %in% c("price", "promo")]
      own <- shuffled(shop[1:3])
      for (inputs in list(beside, own)) {
        fit <- fit_lgssm(y, local_level(), inputs = inputs)
        expect_near(fitted(fit), fitted(level), 1e-5)
        expect_near(logLik(fit, inputs = inputs), level$loglik, 1e-7)
        expect_near(update(fit)$loglik, level$loglik, 1e-7)
        expect_identical(logLik(level, y = d, inputs = inputs), logLik(level))
      }
      fit <- fit_hmm(d[c("z", "day")], 2, known = d$state)
      expect_identical(fit$model, known$model)
      expect_identical(update(fit)$model, known$model)
      fit <- fit_hmm(z ~ 1, 2, data = d, known = state)
      expect_near(fit$loglik, known$loglik, 1e-7)
      expect_near(logLik(shops, y = shuffled(panel)), shops$loglik)
      expect_identical(
        predict(shops, newdata = shuffled(coming)),
        predict(shops, newdata = coming)
      )
    })
  }
})

test_that("dated inputs may cover more, and are reported if they don't match", {
  y <- shop[31:60, c("day", "y")]
  truth <- logLik(level, y = y, inputs = shop[31:60, 2:3])
  expect_identical(logLik(level, y = y, inputs = shop[1:3]), truth)
  expect_identical(
    logLik(level, y = ts(y$y, start = 31), inputs = ts(shop[2:3])), truth
  )
  expect_warned(logLik(level, y = y, inputs = shop[1:30, 1:3]), "times", "time")

  halves <- list(early = 1:45, late = 90:46)
  pick <- function(columns) lapply(halves, function(rows) shop[rows, columns])
  without_warnings({
    y <- pick(c("day", "y"))
    truth <- logLik(
      level, y = lapply(halves, function(at) shop$y[sort(at)]),
      inputs = shop[2:3]
    )
    for (inputs in list(pick(2:3), rev(pick(2:3)), rev(pick(1:3)), shop[1:3])) {
      expect_identical(logLik(level, y = y, inputs = inputs), truth)
    }
    ahead <- list(late = shop[1:2, 2:3], early = shop[3, 3:2])
    forecast <- predict(level, y = y, inputs = shop[1:3], newdata = ahead)
  })
  expect_identical(forecast$id, c("early", "late", "late"))
  misnamed <- setNames(pick(2:3), c("late", "Early"))
  expect_refused(logLik(level, y = pick("y"), inputs = misnamed), "\"early\"")
})

test_that("variables outside a formula's data move with its rows", {
  d <- shop[90:1, ]
  outside <- d$price
  more <- list(promo = c(d$promo, 0))
  formula <- y ~ outside + more$promo[-91] + seq_len(90)
  fit <- without_warnings(fit_hmm(formula, 1, data = d[c(1, 5)]))
  expect_near(coef(fit)[1:4], coef(lm(formula, d)), 1e-6)
})

test_that("the columns of `y` are matched in streams, sources and starts", {
  y <- log(cbind(mdeaths, fdeaths))
  start <- lgssm_model(0.5, c(1, 0.9), 1, diag(2), 7, 1)
  first <- update(em_stream(start, "observation"), y[1:30, ])
  expect_identical(update(first, y[31:72, 2:1]), update(first, y[31:72, ]))
  fit <- fit_mixture(faithful, 2)
  expect_near(fit_mixture(faithful[2:1], start = fit)$loglik, fit$loglik, 1e-6)
  expect_identical(logLik(fit, y = cbind(tag = "a", faithful)), logLik(fit))
  parts <- data_source(list(faithful[1:99, ], faithful[-(1:99), 2:1]), identity)
  pooled <- fit_mixture(parts, 2)
  expect_near(
    c(pooled$loglik, logLik(fit, y = parts)), rep(fit$loglik, 2), 1e-5
  )
  expect_near(logLik(fit$model, y = parts), fit$loglik)
  expect_near(logLik(pooled, y = faithful[2:1]), fit$loglik, 1e-5)
})

test_that("each sequence gets its own future, and keeps its id", {
  forecast <- predict(shops, newdata = coming)
  expect_identical(
    forecast[c("shop", "time")], setNames(coming[1:2], c("shop", "time"))
  )
  for (name in c("a", "b", "c")) {
    own <- coming[coming$shop == name, ]
    alone <- predict(
      shops, y = panel[panel$shop == name, -1], newdata = own["x"]
    )
    expect_identical(forecast$mean[coming$shop == name], alone$mean)
    expect_identical(predict(shops, newdata = own)$mean, alone$mean)
  }
  expect_identical(
    predict(shops, newdata = coming[-2, ])$mean, forecast$mean[-2]
  )
  expect_identical(nrow(predict(shops, newdata = coming[1:2, -1])), 6L)
  expect_identical(augment(shops)$shop, panel$shop)
  expect_identical(simulate(shops, newdata = coming)$shop, coming$shop)
  expect_refused(
    predict(shops, newdata = data.frame(shop = "d", x = 1)), "\"d\""
  )
  expect_warned(predict(shops, newdata = coming[2, ]), "calendar", "time")

  plain <- fit_hmm(panel[-3], 2, id = shop)
  expect_identical(plain$model, fit_hmm(split(panel$y, panel$shop), 2)$model)
  expect_identical(logLik(plain, y = panel), logLik(plain))
  expect_identical(predict(plain)$shop, c("a", "b", "c"))
})

test_that("dates that go unused are reported", {
  set.seed(3)
  mixed <- panel[order(panel$shop, runif(120)), ]
  loglik <- function(d) c(logLik(shops, y = d))
  without_warnings({
    expect_warned(
      twice <- loglik(transform(mixed, loaded = day + 3)), "`loaded`", "time"
    )
    expect_warned(
      loglik(transform(mixed, other = rev(day))), "disagree", "time"
    )
  })
  expect_near(twice, shops$loglik)
  expect_warned(
    loglik(transform(mixed, day = replace(day, 7, NA))), "row 7 has none",
    "time"
  )
  expect_silent(loglik(transform(panel, opened = day[1] - nchar(shop))))
})

test_that("a covariate may be missing where the likelihood doesn't read it", {
  d <- transform(shop, before = c(NA, head(price, -1)))
  d[c(20:22, 90), c("y", "price")] <- NA
  d$before[90] <- NA
  filled <- d
  filled[is.na(filled)] <- 99
  filled$y <- d$y
  fitters <- list(
    function(d) {
      fit_hmm(y ~ price + offset(price), 2, data = d, transition = ~before)
    },
    function(d) fit_mixture(y ~ 1, 2, data = d, weights = ~price),
    function(d) fit_lgssm(d$y, local_level(), inputs = d[2:3]),
    function(d) {
      start <- lgssm_model(1, 1, 1, 1, state_input = 0)
      fit_lgssm(d$y, start, fixed = lgssm_fields[1:2], inputs = d$before)
    }
  )
  lost <- list(c(20:22, 90L), c(20:22, 90L), c(1L, 20:22, 90L), c(1L, 90L))
  pdf(NULL)
  on.exit(dev.off())
  for (i in seq_along(fitters)) {
    fit <- fitters[[i]](d)
    expect_near(fit$loglik, fitters[[i]](filled)$loglik, 1e-4)
    expect_identical(unname(which(is.na(fitted(fit)))), lost[[i]])
    expect_identical(which(is.na(simulate(fit)$y)), setdiff(lost[[i]], 1))
    expect_identical(anyNA(tsSmooth(fit)), i != 3)
    expect_silent(plot(fit))
  }
  expect_refused(predict(fit, newdata = 1), "position 90")
  d$price[5] <- NA
  expect_refused(fitters[[1]](d), "`price` is missing or infinite in row 5")
  expect_refused(fitters[[3]](d), "`inputs` must have no missing.*position 5")
  d$before[21] <- NA
  expect_refused(fitters[[4]](d), "position 21")
})
