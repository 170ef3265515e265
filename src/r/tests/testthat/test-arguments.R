test_that("every method refuses an argument that it does not have", {
  needs("emmeans", "car", "broom.mixed")
  registered <- getNamespaceInfo("gpuglmm", "S3methods")
  objects <- list(
    gpuglmm = sleep, VarCorr.gpuglmm = VarCorr(sleep), summary.gpuglmm = summary(sleep), ranef.gpuglmm = ranef(sleep)
  )

  # These hand their further arguments on: to the fit, to emmeans, or to print() and plot(). rePCA() and getData() have none.
  passing_on <- c("update.gpuglmm", "recover_data.gpuglmm", "emm_basis.gpuglmm", "print.ranef.gpuglmm", "plot.gpuglmm", "rePCA.gpuglmm")
  passing_on <- c(passing_on, "getData.gpuglmm")

  # These packages hand all of their own arguments to each method.
  given_everything <- "^(find_|[gs]et_|check_|r2|model_performance)"
  passing_on <- c(passing_on, grep(given_everything, ls(asNamespace("gpuglmm")), value = TRUE))
  own <- registered[, 2] %in% names(objects) & !paste(registered[, 1], registered[, 2], sep = ".") %in% passing_on
  expect_gt(sum(own), 35)
  for (row in which(own)) {
    method <- get(paste(registered[row, 1], registered[row, 2], sep = "."))
    expect_refused(method(objects[[registered[[row, 2]]]], unheard_of = 1), "`unheard_of`")
  }
})

test_that("a choice that is not on offer is refused by name", {
  needs("emmeans", "car", "broom.mixed")
  expect_refused(model.matrix(sleep, type = "random"), "`type`")
  expect_refused(weights(herds, type = "working"), "`type`")
  expect_refused(deviance(sleep, REML = FALSE), "`REML`")
  expect_refused(predict(sleep, type = "zprob"), "`type`")
  expect_refused(predict(sleep, re.form = "Subject"), "`re.form`")
  expect_refused(predict(sleep, re.form = ~ (1 | Subject), marginal = TRUE), "`marginal`")
  expect_refused(anova(sleep, sleep, test = "F"), "`test`")
  expect_refused(drop1(herds, test = "user"), "`test`")
  expect_refused(ranef(sleep, whichel = "herd"), "`whichel`")
  expect_refused(confint(sleep, boot.type = "norm"), "`boot.type`")
  expect_refused(broom.mixed::tidy(sleep, effects = c("fixed", "ran_coefs")), "`effects`")
  expect_refused(car::Anova(sleep, component = "zi"), "`component`")
  expect_refused(emmeans::emmeans(sleep, ~Days, mode = "kenward-roger"), "`mode`")
  expect_refused(gpuglmm(score ~ arm, clinics, doFit = FALSE), "no option `doFit`")
  expect_refused(gpuglmm(score ~ arm, clinics, robust = NA), "`robust`")
  expect_refused(gpuglmm(score ~ arm, clinics, nAGQ = 1, points = 3), "`nAGQ`")
  expect_refused(gpuglmm(score ~ arm, clinics, contrasts = list(army = "contr.sum")), "army")
})

test_that("lme4's further arguments give lme4's results", {
  needs("broom.mixed", "car")
  both <- function(ask, tolerance = 1e-3) expect_as_lme4(ask(sleep), ask(sleep4), tolerance)
  both(function(fit) as.data.frame(VarCorr(fit, sigma = 1), order = "lower.tri"))
  both(function(fit) broom.mixed::tidy(fit, "ran_pars", scales = "vcov")[c("term", "estimate")])
  both(function(fit) all.vars(terms(fit, random.only = TRUE)))
  both(function(fit) car::Anova(fit, vcov. = 4 * as.matrix(vcov(fit)))$Chisq)
  both(function(fit) car::deltaMethod(fit, "b0 / b1", parameterNames = c("b0", "b1"))$SE)
  both(function(fit) logLik(lme4::refitML(fit)))
  expect_as_lme4(car::vif(gpuglmm(mpg ~ wt + factor(cyl), mtcars)), car::vif(lm(mpg ~ wt + factor(cyl), mtcars)))
  expect_output(print(summary(sleep), correlation = TRUE), sprintf("%.3f", cov2cor(as.matrix(vcov(sleep4)))[1, 2]))

  # Each subject has the same days, so the slope's t test has one degree of freedom less than there are subjects.
  expect_equal(coef(summary(sleep, ddf = "Satterthwaite"))["Days", "df"], 17, tolerance = 1e-3)
  expect_equal(summary(emmeans::emtrends(sleep, ~1, "Days", lmer.df = "satterthwaite"))$df, 17, tolerance = 1e-3)
})

test_that("profile intervals leave a REML fit's estimates as they are", {
  needs("broom.mixed")
  fit <- gpuglmm(score ~ arm + (1 | clinic), clinics, REML = TRUE)
  table <- broom.mixed::tidy(fit, conf.int = TRUE, conf.method = "profile")
  expect_equal(table$estimate, broom.mixed::tidy(fit)$estimate)
  expect_equal(table$conf.low, confint(fit)[c(3:5, 1:2), 1], ignore_attr = TRUE)
})

test_that("the component of the zeros is glmmTMB's", {
  needs("glmmTMB", "emmeans", "broom.mixed", "car")
  both <- function(ask) expect_equal(ask(inflated), ask(inflated_tmb), tolerance = 2e-3, ignore_attr = TRUE)
  expect_as_lme4(fixef(inflated, component = "zi"), glmmTMB::fixef(inflated_tmb)$zi, 1e-3)
  expect_equal(vcov(inflated, component = "zi"), vcov(inflated_tmb)$zi, tolerance = 2e-3, ignore_attr = TRUE)
  both(function(fit) summary(emmeans::emmeans(fit, ~arm, component = "zi", type = "response"))[2:3])
  both(function(fit) car::Anova(fit, component = "zi")$Chisq)
  both(function(fit) broom.mixed::tidy(fit, effects = "fixed")[c("component", "term", "estimate", "std.error")])
  both(function(fit) confint(fit, method = "wald", component = "zi")[, 1:2])
  both(function(fit) model.matrix(fit, component = "zi"))
  for (type in c("zprob", "zlink", "conditional", "response")) both(function(fit) predict(fit, type = type))
  both(residuals)
  both(function(fit) residuals(fit, "working"))
  expect_equal(deviance(inflated), -2 * c(logLik(inflated_tmb)), tolerance = 1e-6)
})

test_that("a family without deviance residuals has others, and its likelihood for a deviance", {
  needs()
  fits <- list(gpuglmm(share ~ age, clinics, "beta"), gpuglmm(visits ~ age, clinics, poisson, hurdle = ~1))
  for (fit in fits) {
    expect_equal(residuals(fit), model.frame(fit)[[1]] - fitted(fit))
    expect_equal(deviance(fit), -2 * c(logLik(fit)))
    expect_refused(residuals(fit, "deviance"), "`type`")
  }
})

test_that("a row without trials has a residual of zero", {
  needs()
  formula <- cbind(cured * visits, (1 - cured) * visits) ~ age
  expect_equal(residuals(gpuglmm(formula, clinics, binomial)), residuals(glm(formula, binomial, clinics)), tolerance = 1e-5)
})

test_that("emmeans keeps each formula's offset to itself, and has polr's modes", {
  needs("emmeans", "MASS")
  fit <- gpuglmm(score ~ arm, clinics, dispersion_formula = ~ offset(-log(years) / 2))
  expect_equal(predict(emmeans::emmeans(fit, ~arm)), unname(coef(lm(score ~ 0 + arm, clinics, weights = years))), tolerance = 1e-5)
  rates <- gpuglmm(visits ~ arm, clinics, poisson, offset = log(years))
  totals <- rowsum(clinics[c("visits", "years")], clinics$arm)
  expect_equal(predict(emmeans::emmeans(rates, ~arm, offset = 0)), log(totals$visits / totals$years), tolerance = 1e-6)
  ours <- gpuglmm(Sat ~ Infl + Cont, MASS::housing, "ordinal", weights = Freq)
  people <- MASS::housing[rep(seq_len(72), MASS::housing$Freq), ]
  theirs <- MASS::polr(Sat ~ Infl + Cont, people, Hess = TRUE)
  for (mode in c("latent", "linear.predictor")) {
    means <- function(fit) as.data.frame(summary(emmeans::emmeans(fit, ~Infl, mode = mode, weights = "proportional")))[2:3]
    expect_equal(means(ours), means(theirs), tolerance = 1e-3)
  }
  expect_refused(emmeans::emmeans(ours, ~Infl, mode = "prob"), "`mode`")
})
