# Writes after.txt, the expected values of the tests of what follows a fit. Run it from the root of the checkout.
suppressMessages({ library(lmerTest); library(emmeans); library(survey); library(performance) })
data <- function(name) read.csv(file.path("examples/data", paste0(name, ".csv")))
out <- file("tests/GpuGlmm.Tests/Inference/Reference/after.txt", "w")
put <- function(name, ...) writeLines(paste(c(name, sprintf("%.10g", unlist(list(...)))), collapse = " "), out)
tight <- lmerControl(optimizer = "bobyqa", optCtrl = list(rhoend = 1e-10), check.conv.singular = "ignore")
slopes <- function(f, x, h = 1e-5) sapply(seq_along(x), function(i) (f(x + h * (seq_along(x) == i)) - f(x - h * (seq_along(x) == i))) / (2 * h))

women <- data("contraception")
women$y <- women$use
sleep <- data("sleepstudy")

# Satterthwaite's tests, on unbalanced data, with a slope, and on the boundary.
for (reml in c(TRUE, FALSE)) {
  name <- if (reml) "reml" else "ml"
  fit <- lmer(age ~ urban + children + (1 | district), women, REML = reml, control = tight)
  put(paste0("df.", name), coef(summary(fit))[, "df"])
  put(paste0("term.", name), anova(fit)["children", c("F value", "DenDF")])
}
put("contrast", contest(fit, c(0, 1, 0, 1, -1), joint = FALSE, rhs = -3)[c("df", "t value", "Pr(>|t|)")])
fit <- lmer(Reaction ~ Days + (Days | Subject), sleep[-c(3:9, 25, 41:44), ], control = tight)
put("sleep.df", coef(summary(fit))[, "df"])
put("sleep.p", coef(summary(fit))[, "Pr(>|t|)"])
put("sleep.lower", contest(fit, diag(2), joint = FALSE)$lower)
fit <- lmer(age ~ urban + use + (1 | district) + (1 | children), women, control = tight)
put("crossed.df", coef(summary(fit))[, "df"])
put("boundary.df", coef(summary(lmer(Yield ~ (1 | Batch), data("dyestuff2"), control = tight)))[, "df"])

# All pairs of a factor that interacts with a factor and a number.
exact <- list(epsilon = 1e-14)
plain <- glm(y ~ children * urban + children * age, binomial, women, control = exact)
differences <- summary(suppressMessages(pairs(emmeans(plain, "children"), adjust = "holm")))
put("pairs.estimate", -differences$estimate)
put("pairs.se", differences$SE)
put("pairs.holm", differences$p.value)

# The intraclass correlation and R-squared. The package divides the fixed effects' sum of squares by n - 1.
fit <- lmer(Reaction ~ Days + (Days | Subject), sleep, REML = FALSE, control = tight)
parts <- insight::get_variance(fit)
put("icc", icc(fit)$ICC_adjusted)
put("variances", parts$var.fixed * 179 / 180, parts$var.random, parts$var.residual)

# A stratified sample of rows.
women$w <- 1 + (seq_len(nrow(women)) - 1) %% 5 * 0.37 + 0.5 * women$y
women$stratum <- women$district %% 7
fit <- svyglm(y ~ age + urban, svydesign(~1, strata = ~stratum, weights = ~w, data = women), family = quasibinomial, control = exact)
put("svyglm", coef(fit), SE(fit))

# A stratified sample of districts and then of rows: the pseudo-likelihood by direct integration, and its scores' design-based variance.
x <- model.matrix(~urban, women)
u <- seq(-7, 7, by = 0.1)
districts <- data.frame(id = sort(unique(women$district)))
districts <- transform(districts, v = 1 + id %% 3, stratum = id %% 7)
for (scaling in c("size", "effective")) {
  w <- ave(women$w, women$district, FUN = function(w) w * if (scaling == "size") length(w) / sum(w) else sum(w) / sum(w^2))
  each <- function(p) {
    rows <- plogis((2 * women$y - 1) * outer(c(x %*% p[1:2]), p[3] * u, "+"), log.p = TRUE)
    c(log(exp(rowsum(w * rows, women$district)) %*% (0.1 * dnorm(u))))
  }
  score <- function(p) colSums(districts$v * slopes(each, p))
  p <- c(-0.3, 0.6, 0.45)
  for (step in 1:6) p <- p - solve(hessian <- slopes(score, p, 1e-3), score(p))
  filling <- vcov(svytotal(slopes(each, p), svydesign(~id, strata = ~stratum, weights = ~v, data = districts)))
  put(paste0("survey.", scaling), p, sqrt(diag(solve(hessian) %*% filling %*% solve(hessian))))
}

# Predictive margins of a plain model, averaged over the rows.
grid <- ref_grid(glm(y ~ urban * poly(age, 2) + children, binomial, women, control = exact), counterfactuals = "urban")
put("margins", summary(emmeans(grid, "urban"))[2:3])
put("margins.difference", summary(pairs(emmeans(grid, "urban"), reverse = TRUE))[2:3])
close(out)
