test_that("a bar is never taken for a logical OR", {
  needs()
  expect_refused(gpuglmm(visits ~ age, clinics, poisson, hurdle = ~ age + (1 | clinic)), "random term (1 | clinic)")
  expect_refused(gpuglmm(score ~ age, clinics, dispformula = "~ (age || clinic)"), "random term")
  expect_refused(gpuglmm(score ~ age * (1 | clinic), clinics), "random term")
  expect_refused(gpuglmm(score ~ diag(age | clinic), clinics), "random term")
  formula <- score ~ I(age > 60 | arm == "A")
  expect_equal(fixef(gpuglmm(formula, clinics)), coef(lm(formula, clinics)))
})

test_that("a survival time is not taken for successes and failures", {
  needs("survival")
  expect_refused(gpuglmm(survival::Surv(visits, cured) ~ age, clinics, binomial), "survival time")
})

test_that("each formula sees its own environment", {
  needs()
  older <- function(limit) ~ I(age > limit)
  limit <- 30
  fit <- gpuglmm(visits ~ I(age > limit), clinics, "negbin", hurdle = older(50), dispersion_formula = older(40))
  written <- gpuglmm(visits ~ I(age > 30), clinics, "negbin", hurdle = ~ I(age > 50), dispersion_formula = ~ I(age > 40))
  expect_equal(logLik(fit), logLik(written))
  expect_equal(predict(fit, clinics, type = "response"), fitted(written))
})

test_that("a row's prediction does not depend on the other new rows", {
  needs()
  rows <- transform(clinics, wait = as.difftime(copies, units = "days"))
  rows$years <- scale(rows$years)
  fit <- gpuglmm(score ~ I(age - mean(age)) + I(scale(age)^2) + cut(age, 3) + years + as.integer(arm) + wait + (1 | clinic), rows)
  new <- droplevels(transform(rows[c(3, 6), ], years = c(years)))
  units(new$wait) <- "hours"
  expect_equal(predict(fit, new), predict(fit)[c(3, 6)])
  age <- c(0, 0)
  expect_refused(predict(fit, new[names(new) != "age"]), "lacks the column age")
  expect_refused(predict(fit, transform(new, years = "long")), "years held numbers")
})

test_that("a round id is the same unit as a number, an integer and a label", {
  needs()
  numbers <- transform(clinics, clinic = 1e5 * clinic)
  spellings <- lapply(c(identity, factor, as.character, as.integer), function(as) transform(numbers, clinic = as(clinic)))
  for (rows in spellings[1:2]) {
    fit <- gpuglmm(score ~ (1 | clinic), rows)
    for (new in spellings) expect_equal(predict(fit, new), predict(fit))
    expect_equal(predict(fit, spellings[[3]], random.only = TRUE), predict(fit, random.only = TRUE))
  }
})

test_that("integer64 columns are numbers, and long ids stay apart", {
  needs("bit64")
  rows <- transform(clinics, age = round(age))
  long <- rows
  long[c("visits", "age", "copies")] <- lapply(rows[c("visits", "age", "copies")], bit64::as.integer64)
  long$clinic <- bit64::as.integer64("9007199254740993") + rows$clinic
  fits <- lapply(list(rows, long), function(data) gpuglmm(visits ~ poly(age, 2) + (1 | clinic), data, poisson, weights = copies))
  expect_equal(logLik(fits[[2]]), logLik(fits[[1]]))
  expect_equal(predict(fits[[2]], long[1:20, ]), predict(fits[[1]])[1:20], tolerance = 1e-6)
})

test_that("variables may come from outside the data", {
  needs()
  score <- clinics$score
  both <- cbind(clinics$age, clinics$years)
  fit <- gpuglmm(score ~ both + clinics$arm, subset = both[, 1] > 30)
  expect_equal(fixef(fit), coef(lm(score ~ both + clinics$arm, subset = both[, 1] > 30)))
  expect_equal(marginal_effects(fit, "clinics$arm")$estimate, unname(fixef(fit)[4:5]))
})

test_that("sorting a data.table in place leaves a fit as it was", {
  needs("data.table")
  rows <- data.table::as.data.table(clinics)
  fit <- gpuglmm(score ~ age + I(age^2), rows)
  data.table::setorderv(rows, "age")
  expect_equal(fitted(fit), fitted(lm(score ~ age + I(age^2), clinics)))
})
