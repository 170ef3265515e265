test_that("lme4's examples give lme4's fits", {
  needs()
  expect_same_fit(sleep, sleep4)
  expect_same_fit(herds, herds4)
  pastes <- strength ~ (1 | batch / cask)
  expect_same_fit(gpuglmm(pastes, lme4::Pastes, REML = TRUE), lmer(pastes, lme4::Pastes))
  ticks <- TICKS ~ YEAR + scale(HEIGHT) + (1 | BROOD) + (1 | INDEX) + (1 | LOCATION)
  expect_same_fit(laplace(gpuglmm(ticks, lme4::grouseticks, poisson, nAGQ = 1)), glmer(ticks, lme4::grouseticks, poisson))
})

test_that("the default is the likelihood that lme4 reaches with many points", {
  needs()
  ours <- gpuglmm(incidence / size ~ period + (1 | herd), lme4::cbpp, binomial("probit"), weights = size)
  theirs <- glmer(incidence / size ~ period + (1 | herd), lme4::cbpp, binomial("probit"), weights = size, nAGQ = 25)
  expect_as_lme4(fixef(ours), fixef(theirs), 1e-3)
  expect_as_lme4(as.matrix(vcov(ours)), as.matrix(vcov(theirs)), 1e-3)
})

test_that("R's functions, contrasts and order of levels shape the fixed part", {
  needs("splines")
  cake <- transform(lme4::cake, recipe = factor(recipe, c("C", "A", "B"), c("", " A", "B")), day = as.Date("2024-01-01") + seq(270) %% 7)
  wave <- function(x, period) cbind(sin = sin(x / period), cos = cos(x / period))
  period <- 9
  formulas <- c(
    angle ~ recipe * temperature + (1 | recipe:replicate),
    angle ~ 0 + recipe + recipe:log(temp) + I(temp > 200) + (1 | replicate),
    angle ~ recipe:factor(temp) + factor(temp) + (1 | replicate),
    angle ~ wave(temp, period) + splines::ns(temp, 2):recipe + day + (1 | replicate)
  )
  for (formula in formulas) {
    ours <- gpuglmm(formula, cake)
    theirs <- lmer(formula, cake, REML = FALSE)
    expect_same_fit(ours, theirs)
    expect_as_lme4(predict(ours, cake[c(200, 3, 99), ]), predict(theirs)[c(200, 3, 99)])
  }
  expect_equal(fitted(gpuglmm(angle ~ (1 | paste(recipe, replicate)), cake)), fitted(gpuglmm(angle ~ (1 | recipe:replicate), cake)))
  coding <- list(recipe = "contr.sum")
  expect_same_fit(gpuglmm(formulas[[1]], cake, contrasts = coding), lmer(formulas[[1]], cake, REML = FALSE, contrasts = coding))
})

test_that("subset, offsets and missing values choose the rows as in lme4", {
  needs()
  cbpp <- lme4::cbpp
  cbpp$herd[7] <- cbpp$size[9] <- NA
  formula <- incidence ~ period + offset(log(size) / 2) + (1 | herd)
  ours <- laplace(gpuglmm(formula, cbpp, "poisson", subset = period != 4, offset = log(size) / 2, na.action = na.exclude, nAGQ = 1))
  theirs <- glmer(formula, cbpp, "poisson", subset = period != 4, offset = log(size) / 2, na.action = na.exclude)
  expect_same_fit(ours, theirs)
  expect_as_lme4(fitted(ours), fitted(theirs))
  expect_as_lme4(unname(residuals(ours)), unname(residuals(theirs)))
  expect_equal(predict(ours, cbpp[1:3, ]), predict(ours)[1:3])
  expect_error(gpuglmm(formula, cbpp, poisson, na.action = na.fail), "missing values")
})

test_that("uncorrelated effects are separate blocks, in the order written", {
  needs()
  for (formula in c(Reaction ~ Days + (Days || Subject), Reaction ~ (0 + Days | Subject) + (1 | Subject) + Days)) {
    ours <- gpuglmm(formula, lme4::sleepstudy, REML = TRUE)
    theirs <- lmer(formula, lme4::sleepstudy)
    expect_same_fit(ours, theirs)
    expect_as_lme4(coef(ours), coef(theirs), 1e-3)
  }
})

test_that("an aliased column is dropped with a warning", {
  needs()
  formula <- Reaction ~ Days + I(2 * Days) + I(Days^2) + (1 | Subject)
  expect_warning(ours <- gpuglmm(formula, lme4::sleepstudy, REML = TRUE), class = "gpuglmm_warning")
  theirs <- suppressMessages(lmer(formula, lme4::sleepstudy))
  expect_as_lme4(fixef(ours, add.dropped = TRUE), fixef(theirs, add.dropped = TRUE))
  expect_as_lme4(vcov(ours), as.matrix(vcov(theirs)))
  expect_equal(model.matrix(ours), model.matrix(theirs), ignore_attr = c("msgRankdrop", "col.dropped", "msgScaleX"))
})

test_that("an ordinal response keeps its order", {
  needs("MASS")
  ours <- gpuglmm(Sat ~ Infl + Cont, MASS::housing, "ordinal", weights = Freq)
  theirs <- MASS::polr(Sat ~ Infl + Cont, MASS::housing, weights = Freq)
  expect_equal(fixef(ours), coef(theirs), tolerance = 1e-4)
  expect_equal(fitted(ours), fitted(theirs), tolerance = 1e-4)
  expect_output(print(summary(ours)), "Low|Medium", fixed = TRUE)
  expect_equal(levels(simulate(ours)$sim_1), levels(MASS::housing$Sat))
})

test_that("more rows than a batch, with labels that are not ASCII, arrive whole", {
  needs()
  rows <- 131075
  data <- data.frame(g = rep_len(c("\u00e9", "-a", "NA", "z"), rows), x = sin(seq_len(rows)), high = cos(seq_len(rows)) > 0)
  data$y <- data$x + data$high + match(data$g, unique(data$g)) + cos(seq_len(rows)^2)
  expect_equal(fixef(gpuglmm(y ~ x + high + g, data)), coef(lm(y ~ x + high + g, data)), tolerance = 1e-8)
  expect_equal(rownames(ranef(without_warnings("few-clusters", gpuglmm(y ~ x + (1 | g), data)))$g), levels(factor(data$g)))
})

test_that("the tool's options are arguments", {
  needs()
  cbpp <- transform(lme4::cbpp, copies = 2)
  twice <- rbind(cbpp, transform(cbpp, herd = paste0(herd, "b")))
  formula <- cbind(incidence, size - incidence) ~ period + (1 | herd)
  report <- withr::local_tempfile(fileext = ".html")
  weighted <- gpuglmm(formula, cbpp, binomial, level.weights = c(herd = "copies"), points = c(herd = 9), report = report)
  expect_equal(c(logLik(weighted)), c(logLik(gpuglmm(formula, twice, binomial, points = 9))), tolerance = 1e-8)
  expect_true(file.exists(report))
  expect_equal(run_tool("summary", weighted, json = TRUE)$quadrature$points, 9)
})

test_that("crossed terms are lme4's", {
  needs()
  formula <- diameter ~ (1 | sample) + (1 | plate)
  ours <- without_warnings("few-clusters", gpuglmm(formula, lme4::Penicillin, REML = TRUE))
  theirs <- lmer(formula, lme4::Penicillin)
  expect_same_fit(ours, theirs)
  expect_as_lme4(lapply(ranef(ours), as.matrix), lapply(ranef(theirs), as.matrix), 1e-3)
  expect_as_lme4(fitted(ours), fitted(theirs))
})

test_that("R evaluates the formulas of the zeros and of the dispersion too", {
  needs()
  ticks <- lme4::grouseticks
  ours <- gpuglmm(TICKS ~ YEAR + (1 | BROOD), ticks, "negbin", hurdle = ~ poly(HEIGHT, 2), dispersion_formula = "~ I(YEAR == 96)")
  zeros <- glm(TICKS == 0 ~ poly(HEIGHT, 2), binomial, ticks)
  expect_equal(summary(ours)$others[["Zero probability (logit)"]], coef(summary(zeros)), tolerance = 1e-3)
  expect_output(print(ours), "I(YEAR == 96)TRUE", fixed = TRUE)
  expect_equal(predict(ours, ticks[c(9, 300), ], type = "response"), fitted(ours)[c(9, 300)])
})

test_that("R's Gamma has its own link", {
  needs()
  expect_equal(fixef(gpuglmm(mpg ~ wt, mtcars, Gamma)), coef(glm(mpg ~ wt, Gamma, mtcars)), tolerance = 1e-5)
})

test_that("an offset of the dispersion gives lme4's precision weights", {
  needs()
  days <- transform(lme4::sleepstudy, w = 1 + Days)
  ours <- gpuglmm(Reaction ~ Days + (1 | Subject), days, dispersion_formula = ~ offset(-log(w) / 2))
  theirs <- lmer(Reaction ~ Days + (1 | Subject), days, weights = w, REML = FALSE)
  expect_as_lme4(fixef(ours), fixef(theirs))
  expect_as_lme4(logLik(ours), logLik(theirs))
  expect_equal(sigma(ours), NA_real_)
})
