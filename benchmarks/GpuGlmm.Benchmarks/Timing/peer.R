# Rscript peer.R PEER DATA FORMULA FAMILY POINTS THREADS LINK
# Fits one model with lme4 or glmmTMB, and prints those fields of gpuglmm's JSON that the benchmark reads.
# The fit's time includes the standard errors, and excludes loading packages and reading the data.
args <- commandArgs(trailingOnly = TRUE)
peer <- args[1]
formula <- as.formula(args[3])
family <- args[4]
points <- as.integer(args[5])
threads <- as.integer(args[6])
distribution <- function() switch(family, negbin = glmmTMB::nbinom2, gamma = Gamma, get(family))(link = args[7])
suppressWarnings(suppressMessages(library(peer, character.only = TRUE)))

read_seconds <- system.time({
  data <- data.table::fread(args[2], data.table = FALSE, stringsAsFactors = TRUE)
  for (group in all.vars(lme4::findbars(formula)[[1]][[3]])) data[[group]] <- factor(data[[group]])
})[["elapsed"]]

# calc.derivs = FALSE spares lme4 its finite-difference Hessian; the standard errors then come from its Cholesky factor.
fit_lme4 <- function() {
  if (family == "gaussian") {
    lmer(formula, data, REML = FALSE, control = lmerControl(optimizer = "nloptwrap", calc.derivs = FALSE))
  } else if (family == "negbin") {
    glmer.nb(formula, data, control = glmerControl(optimizer = "nloptwrap", calc.derivs = FALSE))
  } else {
    glmer(formula, data, distribution(), nAGQ = points, control = glmerControl(optimizer = "nloptwrap", calc.derivs = FALSE))
  }
}
fit_glmmtmb <- function() glmmTMB(formula, data, distribution(), control = glmmTMBControl(parallel = threads))

warned <- character()
fit_seconds <- system.time(withCallingHandlers({
  fit <- if (peer == "lme4") fit_lme4() else fit_glmmtmb()
  covariance <- vcov(fit)
}, warning = function(w) {
  warned <<- c(warned, substr(gsub("[^[:alnum:] .,()=-]+", " ", conditionMessage(w)), 1, 60))
  invokeRestart("muffleWarning")
}))[["elapsed"]]

part <- function(x) if (peer == "lme4") x else x$cond
converged <- (if (peer == "lme4") fit@optinfo$conv$opt else fit$fit$convergence) == 0
levels <- part(VarCorr(fit))
levels <- levels[order(-lengths(strsplit(names(levels), ":")))] # the innermost first

number <- function(x) ifelse(is.finite(x), sprintf("%.12g", x), "null")
items <- function(format, x) paste(sprintf(format, x), collapse = ",")
cat(sprintf(paste0('{"version":"%s","converged":%s,"nobs":%d,"logLik":%s,"fixed":[%s],"random":[%s],',
  '"seconds":{"read":%s,"fit":%s},"warnings":[%s]}\n'),
  packageDescription(peer)$Version, tolower(converged), nrow(data), number(as.numeric(logLik(fit))),
  items('{"estimate":%s}', number(part(fixef(fit)))),
  items('{"sd":[%s]}', vapply(levels, function(level) items("%s", number(attr(level, "stddev"))), "")),
  number(read_seconds), number(fit_seconds), items('{"code":"%s"}', warned)))
