test_that("a fit's parts are lme4's", {
  needs("Matrix")
  formula <- score ~ age + (years || clinic)
  blocks <- list(suppressWarnings(gpuglmm(formula, clinics, REML = TRUE)), suppressMessages(lmer(formula, clinics)))
  for (pair in list(list(sleep, sleep4), list(herds, herds4), blocks)) {
    both <- function(ask) expect_as_lme4(ask(pair[[1]]), ask(pair[[2]]), 2e-3)
    both(function(fit) lme4::getME(fit, c("theta", "lower", "beta", "mu", "N", "p")))
    both(function(fit) as.matrix(lme4::getME(fit, "Z")))
    both(function(fit) c(lme4::isSingular(fit), lme4::isLMM(fit), lme4::isGLMM(fit), lme4::isREML(fit)))
    both(function(fit) lapply(lme4::rePCA(fit), `[[`, "sdev")[names(ranef(fit))])
  }
  expect_true(lme4::isSingular(suppressWarnings(gpuglmm(Yield ~ (1 | Batch), lme4::Dyestuff2))))
  expect_refused(lme4::getME(sleep, "RX"), "not RX")
})

test_that("refit fits another response to the same rows", {
  needs()
  rows <- transform(clinics, age = replace(age, 5, NA))
  fit <- gpuglmm(score ~ age + (1 | clinic), rows)
  expect_equal(logLik(lme4::refit(fit, rows$share)), logLik(update(fit, share ~ .)))
  draw <- simulate(herds, seed = 3)
  expect_as_lme4(fixef(lme4::refit(herds, draw)), fixef(glmer(draw[[1]] ~ period + (1 | herd), lme4::cbpp, binomial)), 1e-3)
  expect_refused(lme4::refit(fit, 1:5), "`newresp`")
})

test_that("augment and plot have lme4's fitted values and residuals", {
  needs("broom.mixed")
  columns <- c(".fitted", ".resid", ".fixed")
  theirs <- suppressWarnings(broom.mixed::augment(herds4))
  expect_equal(broom.mixed::augment(herds)[columns], theirs[columns], tolerance = 1e-3, ignore_attr = TRUE)
  withr::local_pdf(NULL)
  plot(herds, xaxs = "i", yaxs = "i")
  expect_as_lme4(par("usr"), c(range(fitted(herds4)), range(residuals(herds4, "pearson"))), 1e-3)
})

test_that("multcomp compares a factor's levels as it does for lme4", {
  needs("multcomp")
  pairs <- function(fit) summary(multcomp::glht(fit, multcomp::mcp(period = "Tukey")), multcomp::univariate())$test
  figures <- c("coefficients", "sigma", "pvalues")
  expect_as_lme4(pairs(herds)[figures], pairs(herds4)[figures], 2e-3)
})
