belts <- data.frame(Seatbelts)

test_that("labels say what each parameter is", {
  label <- function(x, terms) tidy(x)$label[match(terms, tidy(x)$term)]
  fit <- fit_hmm(log(drivers) ~ PetrolPrice, 2, data = belts, transition = ~law)
  terms <- c("coefficients[1,2]", "sd[2]", "transition[2,1,2]", "initial[1]")
  expect_identical(label(fit$model, terms), c(
    "state 1: PetrolPrice", "state 2: sd", "state 2 to 1: log-odds law",
    "state 1: initial"
  ))
  trend <- local_trend(1, 2, 3, period = 4, season_var = 4)
  terms <- c(sprintf("state_cov[%d,%d]", 1:3, 1:3), "obs_cov[1,1]")
  expect_identical(
    label(trend, terms),
    paste(c("level", "slope", "season", "noise"), "variance")
  )
  expect_output(print(trend), "slope variance: +2\nseason variance: 4")
  hit <- emit_categorical(rbind(c(a = 1, b = 0), 0.5))
  joint <- emit_joint(rt = emit_normal(1:2, 1), hit = hit)
  expect_identical(
    label(mixture_model(c(0.5, 0.5), joint), c("rt.sd[2]", "hit.prob[1,2]")),
    c("component 2: rt sd", "component 1: hit P(b)")
  )
  expect_identical(
    label(mar_model(1, 0, c(0.5, 0.1), 1), "ar[1,2]"), "component 1: ar2"
  )
})

test_that("every label picks its own parameter, and no other", {
  set.seed(1)
  cases <- c(
    lapply(all_kinds, random_case, size = 2),
    lapply(all_families, random_case, kind = "hmm", size = 3)
  )
  for (model in c(lapply(cases, `[[`, "model"), list(local_trend(1, 1, 1)))) {
    table <- parameter_table(model)
    labels <- coefficient_labels(model)
    places <- lapply(labels, named_places, table = table, state_noun(model))
    expect_identical(unlist(places), as_coefficients(table))
  }
})

test_that("intervals print labels, and are still a matrix by name", {
  fit <- fit_hmm(discoveries, 2, poisson)
  limits <- confint(fit)
  expect_output(print(limits), "state 1 to 2 +transition\\[1,2\\] +0.009")
  expect_output(print(limits), "NA boundary")
  expect_output(print(t(limits)), "97.5 %")
  expect_identical(
    confint(fit, c("state 2: lambda", "lambda[1]"))[, ], limits[2:1, ]
  )
  expect_identical(dimnames(as.data.frame(limits)), dimnames(limits))
  expect_identical(rownames(limits), names(coef(fit)))
  expect_identical(tidy(fit, TRUE, parm = "state 1 to 2")$label, "state 1 to 2")
  expect_refused(confint(fit, "state 3: lambda"), "state 1: lambda")
})

test_that("intervals become a tibble of plain numbers", {
  skip_if_not_installed("tibble")
  bounds <- confint(fit_mixture(faithful$waiting, 2))
  expect_identical(tibble::as_tibble(bounds)[[1]], unname(bounds[, 1]))
})

test_that("a fit's labels call several series by their names", {
  label <- "component 1: eruptions mean"
  fit <- fit_mixture(faithful, 2, fixed = setNames(list(2), label))
  expect_identical(fit$model$emission$mean[[1, 1]], 2)
  expect_identical(tidy(fit)$label[1], label)
  expect_identical(tidy(fit$model)$label[1], "component 1: series 1 mean")
  expect_output(print(summary(fit)), "component 2: waiting variance")
  bounds <- confint(fit, "component 2: waiting mean")
  expect_identical(rownames(bounds), "mean[2,2]")
  y <- scale(log(cbind(mdeaths, fdeaths)))
  held <- list("mdeaths: state 1" = 1, initial_cov = 1)
  fit <- fit_lgssm(y, states = 1, fixed = held)
  expect_true("fdeaths noise variance" %in% tidy(fit)$label)
})
