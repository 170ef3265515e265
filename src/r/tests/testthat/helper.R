# A test needs the tool and some suggested packages. It skips without them, except in CI.
needs <- function(...) {
  if (nzchar(Sys.getenv("CI"))) {
    return(invisible())
  }
  testthat::skip_if(inherits(try(find_tool(), silent = TRUE), "try-error"), "The gpuglmm tool is not installed.")
  for (package in c("lme4", ...)) testthat::skip_if_not_installed(package)
}

# lme4 stops its inner search early by default, which costs its Laplace approximation a few decimals.
glmer <- function(...) {
  call <- match.call(lme4::glmer)
  call[[1]] <- quote(lme4::glmer)
  call$control <- quote(lme4::glmerControl("bobyqa", tolPwrss = 1e-12))
  eval(call, parent.frame())
}

lmer <- function(...) {
  call <- match.call(lme4::lmer)
  call[[1]] <- quote(lme4::lmer)
  call$control <- quote(lme4::lmerControl("bobyqa"))
  eval(call, parent.frame())
}

laplace <- function(expression) {
  without_warnings("quadrature", expression)
}

# Equal to the precision of lme4's optimiser, with the same names.
expect_as_lme4 <- function(ours, theirs, tolerance = 1e-4) {
  testthat::expect_equal(ours, theirs, tolerance = tolerance)
}

expect_same_fit <- function(ours, theirs) {
  expect_as_lme4(fixef(ours), fixef(theirs))
  expect_as_lme4(logLik(ours), logLik(theirs), 1e-6)
  expect_as_lme4(as.data.frame(VarCorr(ours)), as.data.frame(VarCorr(theirs)), 1e-3)
}

# Two of lme4's own examples, fitted by both packages when a test first asks.
delayedAssign("sleep", gpuglmm(Reaction ~ Days + (Days | Subject), lme4::sleepstudy, REML = TRUE))
delayedAssign("sleep4", lmer(Reaction ~ Days + (Days | Subject), lme4::sleepstudy))
delayedAssign("herds", laplace(gpuglmm(cbind(incidence, size - incidence) ~ period + (1 | herd), lme4::cbpp, binomial, nAGQ = 1)))
delayedAssign("herds4", glmer(cbind(incidence, size - incidence) ~ period + (1 | herd), lme4::cbpp, binomial))

# Visits to 24 clinics, with a response of each kind.
clinics <- withr::with_seed(7, local({
  rows <- data.frame(clinic = rep(1:24, each = 10), age = runif(240, 20, 70), years = runif(240, 1, 9), arm = gl(3, 1, 240, LETTERS[1:3]))
  effect <- rnorm(24, 0, 0.7)[rows$clinic]
  curve <- ((rows$age - 40) / 20)^2
  transform(rows,
    score = curve + as.integer(arm) + effect + rnorm(240), cured = rbinom(240, 1, plogis(0.5 - curve + effect)),
    visits = rpois(240, years * exp(effect + curve / 4)) * rbinom(240, 1, c(0.9, 0.75, 0.6)[arm]),
    share = plogis(effect + rnorm(240)), copies = ifelse(age > 60, 5, 1)
  )
}))

delayedAssign("inflated", laplace(gpuglmm(visits ~ age + (1 | clinic), clinics, poisson, ziformula = ~arm, nAGQ = 1)))
delayedAssign("inflated_tmb", glmmTMB::glmmTMB(visits ~ age + (1 | clinic), clinics, poisson, ziformula = ~arm))

expect_refused <- function(expression, words) {
  testthat::expect_error(expression, words, fixed = TRUE, class = "gpuglmm_error")
}
