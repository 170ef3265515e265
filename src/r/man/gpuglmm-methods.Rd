\name{gpuglmm-methods}
\alias{gpuglmm-methods}
\alias{fixef}
\alias{ranef}
\alias{VarCorr}
\alias{summary.gpuglmm}
\alias{drop1.gpuglmm}
\alias{fixef.gpuglmm}
\alias{ranef.gpuglmm}
\alias{vcov.gpuglmm}
\alias{confint.gpuglmm}
\alias{anova.gpuglmm}
\alias{predict.gpuglmm}
\alias{residuals.gpuglmm}
\alias{simulate.gpuglmm}
\title{Methods for a fit}
\description{
A fit has lme4's methods for \code{print}, \code{summary}, \code{fixef}, \code{ranef}, \code{coef}, \code{VarCorr}, \code{vcov},
\code{sigma}, \code{confint}, \code{logLik}, \code{AIC}, \code{BIC}, \code{nobs}, \code{anova}, \code{drop1}, \code{add1}, \code{step},
\code{update}, \code{predict}, \code{fitted}, \code{residuals}, \code{plot}, \code{simulate}, \code{formula}, \code{family},
\code{model.frame}, \code{model.matrix} and \code{terms}. With lme4 loaded, there are \code{isSingular}, \code{getME}, \code{rePCA},
\code{refit}, \code{refitML} and \code{bootMer}. A linear model has \code{hatvalues}. A fit also works with emmeans, multcomp, insight,
performance, parameters, ggeffects, marginaleffects, DHARMa and mice,
with \code{tidy}, \code{glance} and \code{augment} of broom.mixed, and with
\code{Anova}, \code{linearHypothesis}, \code{deltaMethod} and \code{vif} of car. An argument that a method can't honour is an error.
}
\usage{
\method{summary}{gpuglmm}(object, correlation = FALSE, ddf = NULL, ...)
\method{fixef}{gpuglmm}(object, add.dropped = FALSE, component = "cond", ...)
\method{ranef}{gpuglmm}(object, condVar = TRUE, drop = FALSE, whichel = NULL, ...)
\method{vcov}{gpuglmm}(object, full = FALSE, complete = FALSE, component = "cond", ...)
\method{confint}{gpuglmm}(object, parm, level = 0.95, method = c("profile", "Wald", "boot"),
        nsim = NULL, oldNames = TRUE, boot.type = "perc", quiet = TRUE,
        component = NULL, ...)
\method{anova}{gpuglmm}(object, ..., refit = TRUE, model.names = NULL, test = "Chisq",
      bootstrap = NULL, type = NULL, ddf = NULL)
\method{drop1}{gpuglmm}(object, scope, scale = 0, test = c("none", "Chisq", "LRT"), k = 2,
      trace = FALSE, ...)
\method{predict}{gpuglmm}(object, newdata = NULL, re.form = NULL, random.only = FALSE,
        type = "link", allow.new.levels = FALSE,
        na.action = na.pass, se.fit = FALSE, marginal = FALSE, ...)
\method{residuals}{gpuglmm}(object, type = NULL, scaled = FALSE, ...)
\method{simulate}{gpuglmm}(object, nsim = 1, seed = NULL, use.u = FALSE, re.form = NA,
         newdata = NULL, allow.new.levels = FALSE, na.action = NULL, ...)
}
\arguments{
  \item{object}{A fit from \code{\link{gpuglmm}}.}
  \item{\dots}{For \code{anova}, further fits of the same rows. The other methods take nothing here.}
  \item{correlation, ddf}{Whether to print the correlations of the fixed effects, and \code{"Satterthwaite"} for a linear model's t tests.}
  \item{component}{\code{"cond"} for the mean, \code{"zi"} for the zeros or \code{"disp"} for the dispersion. By default \code{confint}
    gives all of them, and any \code{"thresholds"}.}
  \item{boot.type, quiet}{The bootstrap's intervals, which are always percentiles, and whether to work without a message.}
  \item{scope, scale, k, trace}{As for \code{\link[stats]{drop1}}. The terms must be fixed ones, and the scale 0.}
  \item{add.dropped, complete}{Whether to include aliased coefficients, as \code{NA}.}
  \item{condVar, drop, whichel}{Whether to attach the effects' posterior variances, whether a single effect is given as a vector, and which
    groupings to give.}
  \item{full}{Whether to include the SDs, correlations and other parameters after the fixed effects.}
  \item{parm}{The parameters' names or positions, \code{"beta_"} for the fixed effects, or \code{"theta_"} for the others.}
  \item{level, method}{The intervals' coverage and kind. Any but Wald's and those of the fit take another fit.}
  \item{nsim}{The number of simulated sets of responses. A bootstrap has 500 by default.}
  \item{oldNames}{Whether SDs and correlations are called \code{.sig01} and so on.}
  \item{refit, model.names, test}{Whether REML fits are refitted by maximum likelihood, the fits' names, and the test, which is always
    the likelihood ratio.}
  \item{bootstrap}{The number of replicates, for a p-value from a parametric bootstrap.}
  \item{newdata}{New rows, in place of those of the fit.}
  \item{re.form, use.u}{The random effects to condition on: \code{NULL} or \code{use.u = TRUE} for all, and \code{NA} or \code{~0} for none.
    \code{predict} also takes a formula with some of them.}
  \item{random.only}{Whether to leave the fixed part out.}
  \item{type}{A prediction is of the \code{"link"} or the \code{"response"}, or as in glmmTMB \code{"conditional"}, \code{"zprob"},
    \code{"zlink"} or \code{"disp"}. A residual is \code{"deviance"}, \code{"pearson"}, \code{"response"} or \code{"working"}. The
    default is the first of these, or the response's for a linear model and for one that has no deviance residuals.
    For \code{anova} of one fit it is 1, 2 or 3, as in lmerTest.}
  \item{allow.new.levels}{Whether a unit that the fit has not seen gets an effect of zero, or is an error.}
  \item{na.action}{What to do with new rows that have a missing predictor, and in \code{simulate} also with the rows that
    the fit dropped.}
  \item{se.fit}{Whether to give a list of the predictions and their standard errors.}
  \item{marginal}{Whether to average the prediction over the distribution of the random effects.}
  \item{scaled}{Whether to divide by \code{sigma}.}
  \item{seed}{A seed for \code{set.seed}.}
}
\details{
These things differ from lme4.
\itemize{
  \item \code{ranef} gives posterior means, which are lme4's modes in a linear model or with \code{nAGQ = 1}. The covariances between one
    unit's effects are not available, and are \code{NA} in the attribute \code{postVar}.
  \item \code{logLik} has all its constants for any number of points, so that it can always be compared.
  \item The p-value of \code{anova} for an added variance allows for the boundary at zero, and so is smaller.
  \item Ordinal and beta families and models for zeros have no deviance residuals, and their \code{deviance} is -2 times \code{logLik}.
  \item SDs and correlations have Wald intervals and standard errors.
  \item An \code{offset} argument is evaluated in new rows, as it is for \code{glm}.
}
}
