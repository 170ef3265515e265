# Writes mixed.csv, and prints the figures that CrossedFitTests expects of lme4 (1.1-31).
suppressMessages(library(lme4))
set.seed(1)
options(digits = 10)
n <- 600
d <- data.frame(class = rep(1:60, each = 10))
d$school <- (d$class - 1) %/% 5 + 1
d$item <- sample(15, n, TRUE)
d$rater <- sample(8, n, TRUE)
d$x <- round(rnorm(n), 3)
d$f <- sample(c("a", "b", "c"), n, TRUE)
d$o <- round(runif(n, 1, 2), 2)
e <- with(d, .3 * x + .3 * (f == "b") + rnorm(60, 0, .6)[class] + rnorm(60, 0, .4)[class] * x + rnorm(12, 0, .6)[school] +
  rnorm(15, 0, .6)[item] + rnorm(15, 0, .4)[item] * x + rnorm(8, 0, .5)[rater])
d$g <- round(5 + e + rnorm(n), 3)
d$b <- rbinom(n, 1, plogis(e))
d$p <- rpois(n, d$o * exp(e))
d$nb <- rnbinom(n, mu = exp(e + .5), size = 3)
d$ga <- signif(rgamma(n, 4, 4 / exp(e)), 4)
d$or <- findInterval(e + rlogis(n), c(-1, 0, 1.5)) + 1
write.csv(d, "mixed.csv", row.names = FALSE, quote = FALSE)

terms <- "x + f + (x | class) + (1 | school) + (x | item) + (1 | rater)"
show <- function(m) print(list(logLik(m), coef(summary(m))[, 1:2], VarCorr(m)), digits = 8)
ml <- lmer(paste("g ~", terms), d, REML = FALSE, control = lmerControl(optimizer = "bobyqa"))
show(ml)
show(update(ml, REML = TRUE))
show(glmer(paste("p ~ offset(log(o)) +", terms), d, poisson, control = glmerControl(optimizer = "bobyqa", tolPwrss = 1e-13)))

# The first class's and item's effects with their posterior SDs, and the first predictions with Booth and Hobert's standard errors.
z <- as.matrix(getME(ml, "Z"))
factor <- as.matrix(getME(ml, "Lambda"))
v <- sigma(ml)^2 * factor %*% solve(crossprod(z %*% factor) + diag(ncol(z))) %*% t(factor)
print(cbind(as.vector(getME(ml, "b")), sqrt(diag(v)))[c(1, 2, 121, 122), ])
g <- getME(ml, "X") - z %*% v %*% t(z) %*% getME(ml, "X") / sigma(ml)^2
print(cbind(predict(ml), sqrt(diag(z %*% v %*% t(z)) + diag(g %*% as.matrix(vcov(ml)) %*% t(g))))[1:4, ])
