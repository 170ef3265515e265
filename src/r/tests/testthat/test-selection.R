test_that("drop1 and add1 give lme4's tests", {
  needs()
  formula <- score ~ age * arm + poly(years, 2) + (1 | clinic)
  fit <- gpuglmm(formula, clinics, REML = TRUE)
  ours <- drop1(fit, test = "Chisq")
  expect_equal(rownames(ours), c("<none>", "poly(years, 2)", "age:arm"))
  expect_equal(ours, drop1(lmer(formula, clinics, REML = FALSE), test = "Chisq"), tolerance = 1e-4, ignore_attr = TRUE)
  added <- add1(update(fit, . ~ . - age:arm), ~ . + age:arm, test = "Chisq")
  expect_equal(added["age:arm", -2], ours["age:arm", -2], tolerance = 1e-4, ignore_attr = "heading")
})

test_that("drop1 keeps to the fit's rows, and add1 refuses others", {
  needs()
  rows <- transform(clinics, years = replace(years, 1:30, NA))
  expect_equal(drop1(gpuglmm(score ~ age + years, rows))$AIC[3], AIC(lm(score ~ age, rows[-(1:30), ])))
  expect_refused(add1(gpuglmm(score ~ age, rows), "years"), "other rows")
})

test_that("the likelihood of a survey does not choose terms", {
  needs()
  fit <- gpuglmm(score ~ age + (1 | clinic), transform(clinics, w = 30 + clinic), level_weights = c(clinic = "w"))
  expect_refused(drop1(fit, test = "Chisq"), "Survey weights")
  expect_refused(step(fit, trace = 0), "Survey weights")
})

test_that("step keeps the random terms, whether or not it takes a step", {
  needs()
  best <- lmer(score ~ age + arm + (1 | clinic), clinics, REML = FALSE)
  larger <- gpuglmm(score ~ age * arm + (1 | clinic), clinics)
  found <- list(
    step(larger, trace = 0), step(update(larger, . ~ . - age:arm), trace = 0),
    step(update(larger, . ~ (1 | clinic)), ~ age * arm + (1 | clinic), trace = 0)
  )
  for (fit in found) {
    expect_equal(AIC(fit), AIC(best), tolerance = 1e-6)
    expect_equal(AIC(eval(getCall(fit))), AIC(best), tolerance = 1e-6)
  }
})

test_that("update finds old arguments where the fit was made, and new ones where it is called", {
  needs()
  formula <- score ~ age + arm
  rows <- clinics[1:50, ]
  fit <- (function(rows) gpuglmm(formula, rows))(clinics)
  expect_equal(fixef(update(fit, . ~ . - arm)), coef(lm(score ~ age, clinics)))
  expect_equal(fixef(update(fit, data = rows)), coef(lm(formula, rows)))
})

test_that("anova's messages use the fits' names", {
  needs()
  whole <- gpuglmm(score ~ 1, clinics)
  part <- gpuglmm(score ~ age, clinics[-1, ])
  expect_refused(anova(whole, part), "whole and part can't be compared")
})
