test_that("accessors give what lme4's give", {
  needs()
  for (pair in list(list(sleep, sleep4), list(herds, herds4))) {
    ours <- pair[[1]]
    theirs <- pair[[2]]
    for (method in c(coef, AIC, BIC, nobs, sigma, df.residual, fitted, residuals, weights, lme4::ngrps, formula)) {
      expect_as_lme4(method(ours), method(theirs), 1e-3)
    }
    expect_as_lme4(as.data.frame(ranef(ours)), as.data.frame(ranef(theirs)), 1e-3)
    expect_as_lme4(coef(summary(ours))[, 1:3], coef(summary(theirs))[, 1:3], 1e-3)
    expect_as_lme4(residuals(ours, "pearson", scaled = TRUE), residuals(theirs, "pearson", scaled = TRUE), 1e-3)
    expect_equal(model.matrix(ours), model.matrix(theirs), ignore_attr = "msgScaleX")
    expect_equal(model.frame(ours), model.frame(theirs), ignore_attr = c("terms", "formula"))
    expect_equal(labels(terms(ours)), labels(terms(theirs)))
  }
  expect_as_lme4(anova(sleep), anova(sleep4))
  words <- function(fit) scan(text = capture.output(print(VarCorr(fit), digits = 3)), what = "", quiet = TRUE)
  expect_equal(words(sleep), words(sleep4))
  expect_output(print(herds), "Laplace.*herd, 15.*period4")
  expect_output(print(summary(sleep)), "REML.*Residual.*Days +10.467 +1.546")
})

test_that("nested units have lme4's names and order", {
  needs()
  pastes <- transform(lme4::Pastes, level = 100000 * as.integer(batch) + 1)
  formula <- strength ~ (1 | level / cask)
  ours <- gpuglmm(formula, pastes, REML = TRUE)
  theirs <- lmer(formula, pastes)
  expect_as_lme4(lapply(ranef(ours), as.matrix), lapply(ranef(theirs), as.matrix), 1e-3)
  expect_as_lme4(predict(ours, pastes[1:9, ], re.form = ~ (1 | level)), predict(theirs, pastes[1:9, ], re.form = ~ (1 | level)))
})

test_that("predictions are lme4's", {
  needs()
  new <- data.frame(period = factor(c(4, 2, NA), 1:4), herd = c("3", "new", "1"), row.names = letters[1:3])
  expect_as_lme4(predict(herds, new[1, ], type = "response"), predict(herds4, new[1, ], type = "response"))
  expect_as_lme4(predict(herds, new, allow.new.levels = TRUE), c(predict(herds4, new[1:2, ], allow.new.levels = TRUE), c = NA))
  expect_error(predict(herds, new), "new levels detected in newdata, first in row b")
  expect_as_lme4(predict(sleep, data.frame(Days = 0:2), re.form = NA), predict(sleep4, data.frame(Days = 0:2), re.form = NA))
  expect_as_lme4(predict(sleep, random.only = TRUE), predict(sleep4, random.only = TRUE), 1e-3)
  expect_equal(predict(sleep, data.frame(Days = 0), re.form = ~0, se.fit = TRUE)$se.fit[[1]], sqrt(vcov(sleep)[1, 1]))
  average <- integrate(function(u) plogis(fixef(herds)[[1]] + sqrt(c(VarCorr(herds)$herd)) * u) * dnorm(u), -Inf, Inf)$value
  expect_equal(predict(herds, data.frame(period = "1"), type = "response", marginal = TRUE)[[1]], average, tolerance = 1e-6)
})

test_that("intervals are lme4's", {
  needs()
  expect_as_lme4(confint(sleep, "beta_", 0.9, "Wald"), confint(sleep4, "beta_", 0.9, "Wald"))
  ours <- without_warnings("few-clusters", gpuglmm(Yield ~ (1 | Batch), lme4::Dyestuff, REML = TRUE))
  theirs <- lmer(Yield ~ (1 | Batch), lme4::Dyestuff)
  expect_as_lme4(confint(ours, oldNames = FALSE), suppressWarnings(confint(theirs, oldNames = FALSE, quiet = TRUE)))
  expect_equal(rownames(confint(sleep, method = "Wald")), rownames(confint(sleep4, method = "Wald")))
})

test_that("update and anova compare models, after saveRDS too", {
  needs()
  file <- withr::local_tempfile()
  saveRDS(sleep, file)
  larger <- readRDS(file)
  smaller <- update(larger, . ~ . - Days)
  expect_message(ours <- anova(larger, smaller), "refitting")
  theirs <- suppressMessages(anova(sleep4, update(sleep4, . ~ . - Days), model.names = c("larger", "smaller")))
  expect_equal(ours, theirs, tolerance = 1e-5, ignore_attr = "heading")
  expect_equal(predict(larger), predict(sleep))
})

test_that("simulate draws from the fit, in the response's form", {
  needs()
  draws <- simulate(sleep, 400, seed = 1)
  expect_equal(draws, simulate(sleep, 400, seed = 1))
  first_day <- as.matrix(draws[lme4::sleepstudy$Days == 0, ])
  expect_equal(c(mean(first_day), var(c(first_day))), c(fixef(sleep)[[1]], VarCorr(sleep)$Subject[1, 1] + sigma(sleep)^2), tolerance = 0.05)
  expect_equal(rowMeans(simulate(sleep, 400, seed = 2, use.u = TRUE)), fitted(sleep), tolerance = 0.01)
  expect_equal(rowSums(simulate(herds, seed = 1)$sim_1), lme4::cbpp$size)
  expect_equal(rowSums(simulate(herds, newdata = transform(lme4::cbpp[1:2, ], size = 50))$sim_1), c(50, 50))
})

test_that("emmeans, broom.mixed and car treat a fit as they treat lme4's", {
  needs("emmeans", "broom.mixed", "car")
  means <- function(fit) as.data.frame(summary(emmeans::emmeans(fit, ~period), type = "response"))[c("prob", "SE")]
  expect_as_lme4(means(herds), means(herds4), 1e-3)
  expect_as_lme4(broom.mixed::tidy(sleep)[1:4], broom.mixed::tidy(sleep4)[1:4], 1e-3)
  odds <- function(fit) broom.mixed::tidy(fit, effects = "fixed", conf.int = TRUE, exponentiate = TRUE)
  expect_as_lme4(odds(herds), odds(herds4), 1e-2)
  expect_as_lme4(broom.mixed::glance(sleep), broom.mixed::glance(sleep4))
  expect_as_lme4(broom.mixed::glance(herds), broom.mixed::glance(herds4))
  formula <- angle ~ recipe * temp + (1 | recipe:replicate)
  ours <- gpuglmm(formula, lme4::cake[-(1:9), ], REML = TRUE)
  theirs <- lmer(formula, lme4::cake[-(1:9), ])
  for (type in 2:3) expect_as_lme4(car::Anova(ours, type = type), car::Anova(theirs, type = type))
  expect_as_lme4(car::linearHypothesis(ours, "recipeB = recipeC")$Chisq, car::linearHypothesis(theirs, "recipeB = recipeC")$Chisq)
})

test_that("t tests and the bootstrap reach the methods", {
  needs("emmeans")

  # In this balanced design, the recipes are compared between 45 batches, which leaves 42 degrees of freedom.
  fit <- gpuglmm(angle ~ recipe + log(temp) + (1 | recipe:replicate), lme4::cake, REML = TRUE, df = "satterthwaite")
  expect_equal(coef(summary(fit))["recipeB", "df"], 42, tolerance = 1e-3)
  expect_equal(summary(emmeans::emmeans(fit, ~recipe, at = list(recipe = "B")))$df, 42, tolerance = 1e-2)
  set.seed(1)
  expect_equal(confint(sleep, "Days", method = "boot", nsim = 200), confint(sleep, "Days", method = "Wald"), tolerance = 0.1)
  larger <- update(sleep, REML = FALSE)
  expect_equal(anova(larger, update(larger, . ~ (1 | Subject)), bootstrap = 19)[["Pr(bootstrap)"]], c(NA, 1 / 20))
})

test_that("margins follow a variable through its transformations", {
  needs()
  days <- lme4::sleepstudy
  centre <- 4
  fit <- gpuglmm(Reaction ~ Days + I((Days - centre)^2) + (1 | Subject), days, subset = Days > 0)
  expect_equal(marginal_effects(fit, "Days")$estimate, sum(fixef(fit) * c(0, 1, 2 * (5 - centre))), tolerance = 1e-6)
  expect_equal(marginal_effects(fit, "Days", newdata = data.frame(Days = 4))$estimate, fixef(fit)[[2]], tolerance = 1e-6)
  at <- marginal_effects(herds, at = list(period = 1:2))
  expect_equal(at$estimate, unname(predict(herds, data.frame(period = factor(at$period)), type = "response", marginal = TRUE)))
})

test_that("plausible values centre on the predicted effects", {
  needs()
  set.seed(1)
  slopes <- sapply(plausible_values(sleep, 200), function(draw) draw$Subject$Days)
  expect_equal(rowMeans(slopes), ranef(sleep)$Subject$Days, tolerance = 0.1)
})
