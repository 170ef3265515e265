test_that("insight, performance and parameters see what they see in lme4's fits", {
  needs("insight", "performance", "parameters")
  expect_equal(insight::find_variables(herds), insight::find_variables(herds4))
  expect_equal(insight::find_parameters(sleep), insight::find_parameters(sleep4))
  expect_as_lme4(insight::get_parameters(herds), insight::get_parameters(herds4))
  expect_as_lme4(unlist(performance::r2(sleep)), unlist(performance::r2(sleep4)))
  expect_as_lme4(unlist(performance::icc(sleep)), unlist(performance::icc(sleep4)))
  expect_as_lme4(unlist(performance::check_overdispersion(herds)), unlist(performance::check_overdispersion(herds4)))
  columns <- c("Parameter", "Coefficient", "SE", "CI_low", "z", "p")
  tables <- lapply(list(herds, herds4), function(fit) lapply(parameters::model_parameters(fit, effects = "fixed"), c)[columns])
  expect_as_lme4(tables[[1]], tables[[2]], 1e-3)
  expect_output(print(parameters::model_parameters(sleep)), "SD (Days", fixed = TRUE)
})

test_that("insight knows the zeros' component", {
  needs("insight", "glmmTMB")
  expect_as_lme4(insight::get_parameters(inflated), insight::get_parameters(inflated_tmb), 1e-3)
  expect_as_lme4(unname(insight::get_varcov(inflated, "zi")), unname(vcov(inflated_tmb)$zi), 1e-2)
})

test_that("ggeffects predicts for the population, even if a unit is called 0", {
  needs("ggeffects")
  expect_as_lme4(ggeffects::ggpredict(herds, "period")$predicted, ggeffects::ggpredict(herds4, "period")$predicted)
  from_zero <- gpuglmm(score ~ age + (1 | clinic), transform(clinics, clinic = clinic - 1))
  expect_equal(ggeffects::ggpredict(from_zero, "age [30]")$predicted, sum(fixef(from_zero) * c(1, 30)))
})

test_that("each type of anova is lmerTest's", {
  needs("lmerTest")
  rows <- transform(clinics, old = factor(age > 40))[-(1:17), ]
  ours <- gpuglmm(score ~ arm * old + years + (1 | clinic), rows, REML = TRUE)
  theirs <- lmerTest::lmer(score ~ arm * old + years + (1 | clinic), rows)
  for (type in 1:3) expect_as_lme4(as.matrix(anova(ours, type = type)), as.matrix(anova(theirs, type = type)), 1e-3)
  needs("car")
  expect_equal(anova(herds, type = "III")$Chisq, car::Anova(herds)$Chisq)
})

test_that("leverages and sparse matrices are lme4's", {
  needs()
  expect_as_lme4(hatvalues(sleep), hatvalues(sleep4))
  for (name in c("Lambda", "b")) expect_as_lme4(c(as.matrix(lme4::getME(sleep, name))), c(as.matrix(lme4::getME(sleep4, name))), 1e-3)
  expect_as_lme4(Matrix::determinant(lme4::getME(sleep, "L"))$modulus, Matrix::determinant(lme4::getME(sleep4, "L"))$modulus)
  expect_refused(hatvalues(herds), "for linear models")
})

test_that("bootMer refits the simulated responses, also after incomplete rows", {
  needs()
  fit <- gpuglmm(score ~ age + (1 | clinic), transform(clinics, age = replace(age, 3, NA)))
  expect_equal(c(nrow(simulate(fit)), nrow(simulate(fit, na.action = na.exclude))), c(239, 240))
  expected <- t(vapply(simulate(fit, 2, seed = 1), function(response) fixef(lme4::refit(fit, response)), numeric(2)))
  expect_equal(unname(lme4::bootMer(fit, fixef, 2, seed = 1)$t), unname(expected))
})

test_that("mice pools the fits by Rubin's rules", {
  needs("mice", "broom.mixed")
  imputed <- mice::mice(transform(clinics[c("score", "age", "clinic")], age = replace(age, 1:30, NA)), 3, seed = 1, printFlag = FALSE)
  fits <- with(imputed, gpuglmm(score ~ age + (1 | clinic)))
  slopes <- vapply(fits$analyses, function(fit) coef(summary(fit))["age", 1:2], numeric(2))
  expect_equal(summary(mice::pool(fits))$std.error[2], sqrt(mean(slopes[2, ]^2) + (1 + 1 / 3) * var(slopes[1, ])))
})

test_that("marginaleffects can move the coefficients of a prediction", {
  needs()
  moved <- fixef(herds) + c(0.1, 0, -0.2, 0)
  theirs <- predict(herds4, lme4::cbpp, type = "response", newparams = list(beta = moved, theta = lme4::getME(herds4, "theta")))
  expect_as_lme4(get_predict.gpuglmm(set_coef.gpuglmm(herds, moved), lme4::cbpp)$estimate, unname(theirs))
})

test_that("a missing id asks for the population, as in glmmTMB", {
  needs()
  expect_equal(predict(sleep, data.frame(Days = 2, Subject = NA))[[1]], sum(fixef(sleep) * 1:2))
})

test_that("control and start are used, or said not to be", {
  needs()
  limited <- lme4::glmerControl(optCtrl = list(maxfun = 1))
  expect_message(fit <- suppressWarnings(update(herds, control = limited)), "only maxfun is used")
  expect_false(fit$details$converged)
  expect_message(laplace(update(herds, control = lme4::glmerControl("bobyqa"))), "`control` is not used")
  expect_message(laplace(update(herds, control = noSuchControl())), "`control` is not used")
  expect_message(laplace(update(herds, start = list(theta = 1))), "`start` is not used")
  warm <- laplace(update(herds, start = herds))
  expect_same_fit(warm, herds4)
  expect_lt(warm$details$iterations, herds$details$iterations)
})

test_that("glmmTMB's truncated family with a shortened ziformula is its hurdle model", {
  needs("glmmTMB")
  ours <- laplace(gpuglmm(visits ~ age + (1 | clinic), clinics, glmmTMB::truncated_poisson, zi = ~arm, nAGQ = 1))
  theirs <- glmmTMB::glmmTMB(visits ~ age + (1 | clinic), clinics, glmmTMB::truncated_poisson, zi = ~arm)
  expect_as_lme4(c(logLik(ours)), c(logLik(theirs)), 1e-6)
  expect_refused(gpuglmm(visits ~ age, clinics, "truncated_poisson"), "needs a `ziformula`")
})

test_that("a formula plots what it does for lme4's fit", {
  needs("lattice")
  withr::local_pdf(NULL)
  panels <- function(fit, form) lapply(plot(fit, form, abline = 0)$panel.args, function(panel) as.double(c(panel$x, panel$y)))
  for (form in c(resid(., scaled = TRUE) ~ fitted(.) | Subject, Subject ~ resid(.))) {
    expect_as_lme4(panels(sleep, form), panels(sleep4, form), 1e-3)
  }
})
