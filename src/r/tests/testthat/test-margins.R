# The mean of a Poisson model with a random intercept, over the population and some rows, from R's own model matrix.
poisson_mean <- function(fit, formula, rows, offset = 0, weights = rep(1, nrow(rows))) {
  weighted.mean(exp(model.matrix(formula, rows) %*% fixef(fit) + offset + c(VarCorr(fit)$clinic) / 2), weights)
}

test_that("margins don't depend on how the formula spells a model", {
  needs("splines")
  margins <- function(fixed, ...) marginal_effects(gpuglmm(update(fixed, cured ~ . + (1 | clinic)), clinics, binomial, ...))
  square <- function(x) x^2
  plain <- margins(~ age * arm + I(age^2))
  expect_equal(rownames(plain), c("age", "armB", "armC"))
  for (fixed in c(~ poly(age, 2) + arm + age:arm, ~ scale(age) * C(arm, sum) + I(scale(age)^2), ~ I(age - mean(age)) * arm + square(age))) {
    expect_equal(suppressWarnings(margins(fixed)), plain, tolerance = 1e-3)
  }
  expect_equal(margins(~ age * arm + I(age^2), contrasts = list(arm = contr.helmert)), plain, tolerance = 1e-3)
  cubics <- c(cured ~ splines::bs(age, degree = 3), cured ~ poly(age, 3))
  older <- lapply(cubics, function(formula) marginal_effects(gpuglmm(formula, clinics, binomial, subset = age > 30)))
  expect_equal(older[[1]], older[[2]], tolerance = 1e-3)
})

test_that("an effect and its standard error are those of the coefficients' combination", {
  needs()
  fit <- gpuglmm(score ~ age + I(age^2) + relevel(factor(as.character(arm)), "B") + (1 | clinic), clinics)
  margins <- marginal_effects(fit)
  weights <- rbind(c(0, 1, 2 * mean(clinics$age), 0, 0), c(0, 0, 0, 1, 0), c(0, 0, 0, 0, 1))
  expect_equal(margins$effect, c("age", "armA", "armC"))
  expect_equal(margins$estimate, c(weights %*% fixef(fit)), tolerance = 1e-6)
  expect_equal(margins$std.error, sqrt(diag(weights %*% vcov(fit) %*% t(weights))), tolerance = 1e-6)
})

test_that("margins follow an offset argument and the weights of new rows", {
  needs()
  fit <- gpuglmm(visits ~ years + (1 | clinic), clinics, poisson, offset = log(clinics$years), weights = copies)
  at_two <- poisson_mean(fit, ~years, transform(clinics, years = 2), log(2))
  expect_equal(marginal_effects(fit, at = list(years = 2))$estimate, at_two, tolerance = 1e-6)
  new <- data.frame(years = c(1, 8), copies = c(9, 1))
  expect_equal(marginal_effects(fit, at = list(), newdata = new)$estimate,
               weighted.mean((fixef(fit)[[2]] + 1 / new$years) * predict(fit, new, type = "response", marginal = TRUE), new$copies),
               tolerance = 1e-6)
  expect_warning(marginal_effects(fit, newdata = new["years"]), "weights")
  survey <- gpuglmm(visits ~ years + (1 | clinic), transform(clinics, w = clinic), poisson, level_weights = c(clinic = "w"))
  expect_equal(marginal_effects(survey, newdata = transform(new, w = copies))$estimate,
               fixef(survey)[[2]] * poisson_mean(survey, ~years, new, 0, new$copies), tolerance = 1e-6)
})

test_that("margins pass through the formula of the zeros and through random slopes", {
  needs()
  fit <- suppressWarnings(gpuglmm(visits ~ arm + (log(years) || clinic), clinics, poisson, zero_inflation = ~ poly(years, 2)))
  mean_at <- function(value) mean(predict(fit, transform(clinics, years = value), type = "response", marginal = TRUE))
  expect_equal(marginal_effects(fit, at = list(years = c(2, 7)))$estimate, c(mean_at(2), mean_at(7)), tolerance = 1e-6)
})

test_that("a fit keeps the rows, constants and functions that it was made with", {
  needs("emmeans")
  rows <- clinics
  centre <- 40
  bend <- function(x) x^2
  fit <- gpuglmm(score ~ arm + bend(age - centre) + (1 | clinic), rows)
  results <- function() list(marginal_effects(fit), predict(fit, clinics[1:3, ]), predict(emmeans::emmeans(fit, ~arm)), drop1(fit))
  before <- results()
  rows$age <- centre <- 0
  bend <- sqrt
  expect_equal(results(), before)
  expect_equal(before[[2]], predict(fit)[1:3])
  expect_equal(diff(before[[3]]), unname(diff(c(0, fixef(fit)[2:3]))))
})

test_that("a variable can be set to any label, date or level of its factor", {
  needs()
  rows <- transform(clinics, band = cut(age, c(20, 45, 70)), day = as.Date("2020-01-01") + round(years), wave = 1e5 * as.integer(arm))
  levels(rows$arm) <- c("a=1, \"b\"", " ", "<=3")
  for (name in c("band", "arm")) {
    fit <- gpuglmm(reformulate(name, "score"), rows)
    at <- marginal_effects(fit, at = setNames(list(levels(rows[[name]])), name))
    expect_equal(at$estimate, c(tapply(rows$score, rows[[name]], mean), use.names = FALSE), tolerance = 1e-6)
  }
  fit <- gpuglmm(score ~ day + factor(wave), rows)
  day <- as.Date("2020-01-04")
  expect_equal(marginal_effects(fit, at = list(day = day, wave = 1e5))$estimate, sum(fixef(fit)[1:2] * c(1, day)), tolerance = 1e-6)
  expect_equal(marginal_effects(fit)$estimate, unname(fixef(fit)[-1]), tolerance = 1e-6)
  expect_refused(marginal_effects(fit, at = list(wave = 7)), "new level \"7\"")
})

test_that("what has no margin is refused", {
  needs()
  fit <- gpuglmm(score ~ cut(age, 3) + I(years - ave(years, clinic)) + arm + as.numeric(visits > 2), clinics)
  expect_equal(marginal_effects(fit, at = list(age = c(25, 65)))$estimate %*% c(-1, 1), fixef(fit)[3], ignore_attr = TRUE)
  expect_refused(marginal_effects(fit, "age"), "no derivative in age")
  expect_refused(marginal_effects(fit, "years"), "can't follow I(years - ave(years, clinic))")
  expect_refused(marginal_effects(fit, "visits"), "no derivative in visits")
  expect_refused(marginal_effects(fit, "height"), "height is not a variable")
  expect_refused(marginal_effects(fit, "arm", list(arm = "A")), "can't set it too")
  expect_refused(marginal_effects(fit, "arm", dummy = FALSE), "no option `dummy`")
})

test_that("the report has the effects of the variables, and a saved model has none of their terms", {
  needs()
  page <- withr::local_tempfile(fileext = ".html")
  fit <- gpuglmm(score ~ years + I(years^2) + (1 | clinic), clinics, report = page, save = withr::local_tempfile())
  table <- sub("</table>.*", "", sub(".*Average marginal effects on", "", paste(readLines(page), collapse = "")))
  expect_match(table, sprintf("%.4f", abs(sum(fixef(fit) * c(0, 1, 2 * mean(clinics$years))))), fixed = TRUE)
  expect_no_match(table, "years^2", fixed = TRUE)
  expect_match(run_tool("report", fit), "holds no marginal effects")
})

test_that("an ordinal model has a margin for each category", {
  needs("MASS")
  fit <- gpuglmm(Sat ~ C(Infl, sum), MASS::housing, "ordinal", weights = Freq)
  margins <- marginal_effects(fit, at = list(Infl = c("Low", "High")))
  expect_equal(margins$Infl, rep(c("Low", "High"), each = 3))
  expect_equal(margins$estimate, c(t(fitted(fit)[c(1, 7), ])), tolerance = 1e-6)
})
