# Recomputes the figures of cases.json without GpuGlmm. Run it from the root of the checkout, with the ids of some cases or with none.
#
#   Rscript tests/GpuGlmm.Tests/ReferenceFits/check.R [--maximise] [ID...]
#
# Linear and Laplace fits are refitted by lme4 and glmmTMB, and latent classes by optim. For the other cases the quadrature below gives
# the log-likelihood at the recorded estimates; with --maximise it climbs from them and prints all the figures, which takes far longer.
# It needs Debian's r-cran-lme4, r-cran-glmmtmb, r-cran-jsonlite and r-cran-statmod.
suppressMessages(library(lme4))
options(digits = 8, width = 140)

# Each row's log density, given eta and the dispersion or thresholds.
density_of <- function(family, link, y) switch(family,
  binomial = {
    y <- if (is.matrix(y)) y else { success <- as.integer(factor(y)) - 1; cbind(success, 1 - success) }
    mean <- binomial(link)$linkinv
    function(eta, a) dbinom(y[, 1], y[, 1] + y[, 2], mean(eta), log = TRUE)
  },
  poisson = function(eta, a) dpois(y, exp(eta), log = TRUE),
  negbin = function(eta, a) dnbinom(y, size = a, mu = exp(eta), log = TRUE),
  gamma = function(eta, a) dgamma(y, a, a / exp(eta), log = TRUE),
  gaussian = function(eta, a) dnorm(y, eta, a, log = TRUE),
  ordinal = function(eta, a) log(plogis(c(a, Inf)[y] - eta) - plogis(c(-Inf, a)[y] - eta)))

log_sum_rows <- function(logs) {
  top <- logs[cbind(seq_len(nrow(logs)), max.col(logs, "first"))]
  top + log(rowSums(exp(logs - top)))
}

# The log-likelihood of each unit of the last of the levels, given eta. The levels below are integrated afresh at each of its nodes.
# A level has one effect or two. Its loadings are Z L, where L L' is the covariance, so that the effects are standard normal.
integrate_units <- function(levels, eta, rows, points, adaptive) {
  if (!length(levels)) return(rows(eta))
  level <- levels[[length(levels)]]
  q <- ncol(level$loadings)
  joint <- function(u) {
    moved <- eta + rowSums(level$loadings * u[level$unit, , drop = FALSE])
    rowsum(integrate_units(levels[-length(levels)], moved, rows, points, adaptive), level$owner)[, 1] - rowSums(u^2) / 2
  }
  centre <- matrix(0, max(level$unit), q)
  move <- function(u, a, b) u + cbind(a, b)[rep_len(seq_along(a), nrow(u)), seq_len(q), drop = FALSE]

  # Newton's method by differences finds the modes. The curvature there is R'R, for the upper triangle r11, r12, r22.
  r11 <- r22 <- 1
  r12 <- 0
  while (adaptive) {
    h <- 0.01
    at <- joint(centre)
    along <- function(a, b) {
      ahead <- joint(move(centre, h * a, h * b))
      behind <- joint(move(centre, -h * a, -h * b))
      list(slope = (ahead - behind) / (2 * h), curvature = (2 * at - ahead - behind) / h^2)
    }
    first <- along(1, 0)
    second <- if (q == 2) along(0, 1) else list(slope = 0, curvature = 1)
    r11 <- sqrt(first$curvature)
    r12 <- if (q == 2) (along(1, 1)$curvature - first$curvature - second$curvature) / 2 / r11 else 0
    r22 <- sqrt(second$curvature - r12^2)
    b <- (second$slope - r12 * first$slope / r11) / r22^2
    a <- (first$slope / r11 - r12 * b) / r11
    size <- pmax(abs(a), abs(b))
    shrink <- ifelse(size > 0.5, 0.4 / size, 1)
    centre <- move(centre, shrink * a, shrink * b)
    if (max(size) < 0.01) break
  }

  rule <- statmod::gauss.quad.prob(points, "normal")
  grid <- as.matrix(expand.grid(rep(list(seq_len(points)), q)))
  log_sum_rows(apply(grid, 1, function(k) {
    z <- c(rule$nodes[k], 0)
    joint(move(centre, (z[1] - r12 * z[2] / r22) / r11, z[2] / r22)) + sum(log(rule$weights[k])) + sum(z^2) / 2
  })) - log(r11 * r22)
}

recompute <- function(case, maximise) {
  args <- unlist(case$args)
  flag <- function(name, usual = NA) if (name %in% args) args[match(name, args) + 1] else usual
  data <- read.csv(file.path("examples/data", case$data))
  formula <- as.formula(case$formula)
  family <- flag("--family")
  if (startsWith(case$source, "lme4")) return(logLik(suppressMessages(lmer(formula, data, REML = "--reml" %in% args))))
  if (startsWith(case$source, "glmmTMB")) return(logLik(glmmTMB::glmmTMB(formula, data, binomial)))

  frame <- model.frame(nobars(formula), data)
  x <- model.matrix(nobars(formula), frame)
  offset <- if (is.null(model.offset(frame))) 0 else model.offset(frame)
  density <- density_of(family, flag("--link", "logit"), model.response(frame))
  beta <- setNames(sapply(case$expect$fixed, `[[`, "estimate"), sapply(case$expect$fixed, `[[`, "name"))
  levels <- lapply(findbars(formula), function(bar) list(
    z = model.matrix(as.formula(call("~", bar[[2]])), data), unit = as.integer(interaction(data[all.vars(bar[[3]])], drop = TRUE))))
  levels <- levels[order(-vapply(levels, function(level) max(level$unit), 0))]
  for (l in seq_along(levels))
    levels[[l]]$owner <- if (l == 1) levels[[1]]$unit else tapply(levels[[l]]$unit, levels[[l - 1]]$unit, min)

  if ("--classes" %in% args) {
    k <- as.integer(sub(".*=", "", flag("--classes")))
    mixture <- function(p) {
      eta <- offset + drop(x[, names(beta), drop = FALSE] %*% p[-seq_len(2 * k - 1)])
      odds <- c(0, p[k + seq_len(k - 1)])
      sum(log_sum_rows(sapply(seq_len(k), function(j) rowsum(density(eta + p[j]), levels[[1]]$unit) + odds[j] - log(sum(exp(odds))))))
    }
    set.seed(1)
    centre <- optimize(function(a) mixture(c(rep(a, k), rep(0, k - 1), beta)), c(-5, 5), maximum = TRUE)$maximum
    climb <- function(spread) optim(
      c(rnorm(k, centre, spread), rep(0, k - 1), beta), mixture, method = "BFGS", control = list(fnscale = -50, maxit = 500))$value
    return(max(sapply(rep(c(0.5, 2), 5), climb)))
  }

  # The parameters are on the scale of cases.json, and the prior is log det(covariance) / 2.
  random <- lapply(case$expect$random, function(level) list(sd = unlist(level$sd), corr = as.numeric(unlist(level$corr))))
  recorded <- list(beta = beta, random = random, auxiliary = as.numeric(unlist(c(case$expect$dispersion, case$expect$thresholds))))
  log_likelihood <- function(values, prior = FALSE) {
    p <- relist(values, recorded)
    total <- 0
    for (l in seq_along(levels)) {
      sd <- p$random[[l]]$sd
      corr <- p$random[[l]]$corr
      factor <- if (length(sd) == 1) matrix(sd) else sd * rbind(c(1, 0), c(corr, sqrt(max(1 - corr^2, 0))))
      levels[[l]]$loadings <- levels[[l]]$z %*% factor
      if (prior) total <- total + sum(log(abs(diag(factor))))
    }
    eta <- offset + drop(x[, names(beta), drop = FALSE] %*% p$beta)
    total + sum(integrate_units(
      levels, eta, function(eta) density(eta, p$auxiliary), as.integer(flag("--points", 3)), !"ordinary" %in% args))
  }
  values <- unlist(recorded)
  if (maximise) {
    top <- optim(
      values, log_likelihood, prior = "--prior" %in% args, method = "BFGS", hessian = TRUE,
      control = list(fnscale = -1, parscale = pmax(abs(values) / 10, 1e-3), reltol = 1e-11))
    print(cbind(recorded = values, estimate = top$par, se = sqrt(diag(solve(-top$hessian)))))
    values <- top$par
  }
  log_likelihood(values)
}

words <- commandArgs(TRUE)
ids <- setdiff(words, "--maximise")
agreed <- TRUE
for (case in jsonlite::read_json("tests/GpuGlmm.Tests/ReferenceFits/cases.json")) {
  if (length(ids) && !case$id %in% ids) next
  found <- as.numeric(recompute(case, "--maximise" %in% words))
  agrees <- abs(found - case$expect$logLik) < case$tolerance$logLik
  cat(sprintf("%-24s recorded %14.6f  recomputed %14.6f  %s\n", case$id, case$expect$logLik, found, if (agrees) "agrees" else "DIFFERS"))
  agreed <- agreed && agrees
}
quit(status = !agreed)
