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
