# Writes data.csv, and what R makes of each formula on it. Run in this folder: Rscript make.R
library(splines)
invisible(Sys.setlocale("LC_COLLATE", "C"))
set.seed(1)
n <- 120
pick <- function(values) sample(values, n, replace = TRUE)
d <- data.frame(
  y = round(rnorm(n), 3), x = round(rnorm(n, 5, 2), 2), z = round(runif(n, 1, 9), 2), w = round(rnorm(n, -3), 2),
  f = pick(c("b", "B", "a")), g = pick(c("u", "v")), h = pick(c("p", "q", "r")), k = pick(c(2, 10, 100000, -1.5)),
  year = pick(1990:2020), flag = pick(c(TRUE, FALSE)), one = 7, site = pick(1:6))
d$`my x` <- round(rnorm(n), 2)
d$byf <- c(b = 1.1, B = 2.7, a = -0.3)[d$f]
d$gaps <- ifelse(d$h == "r", NA, round(rnorm(n), 2))
d$sparse <- ifelse(d$f == "a", "s", pick(c("s", "t")))
d$onlyu <- ifelse(d$g == "u", d$z, 3)
write.csv(d, "data.csv", row.names = FALSE, quote = FALSE)

fixed <- c(
  "1", "x", "f", "0 + f", "f - 1", "-1 + x + f + g", "0 + x", "x - 1 + 1", "x - 0", "f * g", "f:g", "0 + f:g", "f + f:g", "g:f + f",
  "f/g", "f/g/h", "(f + g)/x", "g %in% f + f", "f/x", "0 + f/x", "f:x", "x + f:x", "x * f", "0 + x * f", "0 + x:f + g", "x * z * w",
  "x:z", "x + x:z", "f * g * x", "f * x * z", "f:g + f:h", "f:g:h + f:g", "x:f + x:g", "f:g:x + f:g", "(f + g + x)^2", "(x + z + w + g)^3",
  "(f + g + h)^2 - f:h", "f * g - f", "f * x - f", "(x + z):(f + g)", "x * (f + z) - x", "x:x + z", "x^2", "(f + g) * (x + z)",
  "x + I(x^2)", "I(x+z)+I(x*z)+I(x/z)", "I(-x^2) + I(2^-z) + I((x-1)*2)", "I(x**2) + I(1e3*z) + I(w/100000) + I(0.00001*x)",
  "log(z) + exp(w) + sqrt(z) + log(z + 1, 2) + abs(`my x`)", "log10(z) + log1p(z) + I(year %% 4) + I(year %/% 10)",
  "scale(x) * f", "scale(x, scale = FALSE) + scale(z, center = FALSE) + scale(w, 1, 2)", "scale(I(scale(x)^2))", "scale(x) + gaps + h",
  "factor(k)", "as.factor(k) * x", "relevel(factor(k), ref = '10')", "relevel(factor(f), 2)", "factor(f, levels = c('b', 'a', 'B'))",
  "factor(site, levels = 6:1)", "flag * x", "0 + flag", "I(x > 5) + I(f == 'a') + I(z < 3 | w > -3) + I(!flag)", "I(h %in% c('p', 'r'))",
  "as.numeric(flag) + I(x * (g != 'u'))", "`my x` * f", "x + offset(z) + offset(log(z))", "year + I(year^2)", "year * x * g",
  "year + I(year^2) + I((year - 2000)^2) + x", "x + z + I(x + z) + w", "one + x", "0 + one + x", "x * one", "f + byf + x", "byf + f + x",
  "0 + byf + f + x", "0 + x + f + byf", "f * sparse * x", "g * onlyu", "(x + I(2 * x + 1)) * f", "(byf + f) * x", "x + I(x > 100)")

# Terms that take something from all rows. R's predict() carries that over to new rows for these.
predictable <- c(
  "poly(x, 2)", "poly(x, 1) + poly(z, degree = 4)", "poly(x, 3, raw = TRUE) + poly(z, 2, raw = T)", "poly(year, 5) + gaps", "poly(x, 2) * f",
  "f * poly(x, 2)", "0 + poly(x, 2):f", "poly(x, 2) * poly(z, 2)", "g * poly(x, 2) * f", "stats::poly(log(z), deg = 2):w", "ns(x, 3)",
  "ns(x, 1) + ns(z) + ns(w, df = 2)", "splines::ns(x, df = 5) * g", "ns(gaps, 3) + ns(x, 4)", "0 + ns(x, df = 4, intercept = TRUE)",
  "ns(x, knots = c(6, 4))", "ns(x, df = 4, Boundary.knots = c(2, 8))", "ns(z, knots = quantile(z, c(0.1, 0.5, 0.9)))",
  "ns(year, knots = seq(1995, 2015, by = 5), Boundary.knots = range(year))", "ns(x, 3, Boundary.knots = quantile(x, c(0.05, 0.95)))",
  "bs(x)", "bs(x, df = 6) + gaps", "splines::bs(z, degree = 1, knots = c(3, 6)) * g", "bs(x, 5, degree = 2)", "bs(x, df = 2)",
  "0 + bs(x, df = 5, intercept = TRUE)", "bs(x, df = 5, Boundary.knots = c(-5, 15))", "bs(z, knots = median(z))",
  "bs(z, knots = c(5, 5))", "bs(w, knots = quantile(w, 1:3/4))", "cut(x, c(-Inf, 4, 6, Inf)) * z", "ordered(site) + x", "C(factor(f), sum) * x")
fixed <- c(
  fixed, predictable,
  "cut(x, 3)", "cut(x, 4, right = FALSE) + gaps", "cut(year, 5)", "cut(gaps, 3)", "cut(x, c(3, 5, 7))", "cut(z, breaks = c(0, 2.125, 4.5, Inf))",
  "cut(year, seq(1990, 2020, 10), include.lowest = TRUE)", "cut(year, seq(1990, 2020, length.out = 4), right = F, include.lowest = T)",
  "cut(x, quantile(x))", "cut(x, quantile(x, seq(0, 1, 0.2)), include.lowest = TRUE)", "cut(x, 3, labels = c('low', 'mid', 'high')) * g",
  "cut(x, 3, labels = FALSE)", "cut(x, 3, dig.lab = 5)", "cut(z * 1000, 3) + cut(w/1e5, 2)", "cut(x, 3, ordered_result = TRUE)",
  "cut(x, c(-100, -50, 5, 100))", "relevel(cut(x, 3), ref = 2)", "as.numeric(cut(x, c(-100, -50, 4, 6, 100)))",
  "cut(site, unique(quantile(site, 0:10/10)), include.lowest = TRUE)", "cut(x, c(min(x), mean(x), max(x)), labels = 1:2)",
  "ordered(f)", "ordered(g) * x", "as.ordered(k)", "0 + ordered(f) + ordered(g)", "factor(f, ordered = TRUE) * g", "ordered(h) + gaps",
  "ordered(f, levels = c('b', 'a', 'B'))", "ordered(f) * ordered(h)", "ordered(f)/x", "g/ordered(f)", "ordered(f)/g", "ordered(year %% 12)",
  "C(factor(f), contr.sum) * C(factor(g), 'contr.helmert')", "C(factor(site), helmert)", "C(factor(site), poly, 2)", "C(factor(f), SAS)",
  "C(factor(f), contr.SAS)", "C(factor(f), treatment)", "C(factor(f), contr.treatment)", "C(factor(f), base = 2)", "C(ordered(f), treatment)",
  "C(factor(f), contr.treatment(3, base = 3))", "0 + C(factor(f), sum)", "x:C(factor(f), sum)", "C(factor(f), sum) * sparse", "C(cut(x, 3), sum)",
  "interaction(f, g)", "interaction(k, flag, sep = '_') + x", "interaction(f, g, h, lex.order = TRUE)", "interaction(f, sparse)",
  "interaction(x > 5, cut(z, 2)) + gaps", "as.numeric(interaction(f, sparse))", "as.integer(interaction(f, sparse, drop = TRUE))",
  "sin(2 * pi * year/12) + cos(pi * x)", "I(x - median(x)) + gaps", "I((x - min(x))/(max(x) - min(x))) + I(z/IQR(z)) + I(w/var(w))",
  "I(x > quantile(x, 0.75)) + I(gaps - median(gaps, na.rm = TRUE))", "round(x) + round(z, 1) + round(year, -1) + round(w, digits = 1)",
  "trunc(w) + signif(x, 2) + signif(year, 3) + floor(z) + ceiling(z * 2) + sign(`my x`)", "factor(round(z/2))", "is.na(gaps) * x",
  "(!is.na(gaps)) + ifelse(is.na(gaps), 0, gaps)", "ifelse(g == 'u', gaps, 0)", "I(gaps > 0 | x > 5)", "I(gaps > 0 & x > 5)",
  "I(round(gaps) %in% c(0, 1))", "x > 5", "(x > 5) * f", "z + (x > 5 & w < -3)", "(f == 'a'):x + (!flag)", "I(site %in% 1:3) + I(flag == T)",
  "as.numeric(factor(f)) + as.numeric(x > 5)", "as.integer(factor(h)) + gaps", "as.numeric(factor(f, levels = c('z', 'b', 'a', 'B')))",
  "as.numeric(ordered(k)) + I(as.numeric(relevel(factor(f), 'b'))^2)", "poly(as.numeric(factor(site)), 2)", "factor(flag, levels = c(T, F))",
  "factor(site, 1:6, c('a', 'a', 'b', 'b', 'c', 'c'))", "ordered(f, levels = c('b', 'a', 'B'), labels = 1:3) * x",
  "C(factor(g, labels = c('no', 'yes')), sum) + as.numeric(factor(h, labels = c('z', 'y', 'x')))")
cat(sapply(fixed, function(right) {
  beta <- coef(lm(as.formula(paste("y ~", right)), d))
  paste(c(right, rbind(names(beta), sprintf("%.12g", beta))), collapse = "\t")
}), file = "fixed.tsv", sep = "\n")

# The new rows reach beyond the range of the data on both sides.
new <- transform(d[1:12, ], x = seq(-4, 14, length.out = 12), z = seq(12, 0.5, length.out = 12), year = 1980 + 5 * 0:11, gaps = -6:5)
write.csv(new, "new.csv", row.names = FALSE, quote = FALSE)
cat(sapply(predictable, function(right) {
  values <- suppressWarnings(predict(lm(as.formula(paste("y ~", right)), d), new))
  paste(c(right, rbind(seq_along(values), sprintf("%.12g", values))), collapse = "\t")
}), file = "predicted.tsv", sep = "\n")

# The least-squares coefficients of y on each bar's columns pin those columns down.
random <- c("1", "x", "0 + x", "x - 1", "f", "0 + f", "x * g", "0 + g:x", "year + I(year^2)", "flag + log(z)",
  "poly(x, 2)", "0 + ns(x, 2)", "ordered(f)", "C(factor(f), sum) * g", "x > 5", "1 + cut(z, 2) + is.na(gaps)")
cat(sapply(random, function(left) {
  names <- lme4::lFormula(as.formula(sprintf("y ~ (%s | site)", left)), d)$reTrms$cnms$site
  beta <- coef(lm(as.formula(paste("y ~", left)), d))
  paste(c(left, rbind(names, sprintf("%.12g", beta))), collapse = "\t")
}), file = "random.tsv", sep = "\n")
