\name{gpuglmm-methods}
\alias{gpuglmm-methods}
\alias{fixef}
\alias{ranef}
\alias{VarCorr}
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
\code{sigma}, \code{confint}, \code{logLik}, \code{AIC}, \code{BIC}, \code{nobs}, \code{anova}, \code{drop1}, \code{update}, \code{predict},
\code{fitted}, \code{residuals}, \code{simulate}, \code{formula}, \code{family}, \code{model.frame}, \code{model.matrix} and \code{terms}.
It also works with emmeans, with \code{tidy} and \code{glance} of broom.mixed, and with \code{Anova} and \code{linearHypothesis} of car.
}
\usage{
\method{fixef}{gpuglmm}(object, add.dropped = FALSE, ...)
\method{ranef}{gpuglmm}(object, condVar = TRUE, drop = FALSE, whichel = NULL, ...)
\method{vcov}{gpuglmm}(object, full = FALSE, ...)
\method{confint}{gpuglmm}(object, parm, level = 0.95, method = c("profile", "Wald", "boot"),
        nsim = 500, oldNames = TRUE, ...)
\method{anova}{gpuglmm}(object, ..., refit = TRUE, model.names = NULL, test = "Chisq",
      bootstrap = NULL)
\method{predict}{gpuglmm}(object, newdata = NULL, re.form = NULL, random.only = FALSE,
        type = c("link", "response"), allow.new.levels = FALSE,
        na.action = na.pass, se.fit = FALSE, marginal = FALSE, ...)
\method{residuals}{gpuglmm}(object, type = NULL, scaled = FALSE, ...)
\method{simulate}{gpuglmm}(object, nsim = 1, seed = NULL, use.u = FALSE, re.form = NA,
         newdata = NULL, allow.new.levels = FALSE, ...)
}
\arguments{
  \item{object}{A fit from \code{\link{gpuglmm}}.}
  \item{\dots}{For \code{anova}, further fits of the same rows.}
  \item{add.dropped}{Whether to include aliased coefficients, as \code{NA}.}
  \item{condVar, drop, whichel}{Whether to attach the effects' posterior variances, whether a single effect is given as a vector, and which
    groupings to give.}
  \item{full}{Whether to include the SDs, correlations and other parameters after the fixed effects.}
  \item{parm}{The parameters' names or positions, \code{"beta_"} for the fixed effects, or \code{"theta_"} for the others.}
  \item{level, method}{The intervals' coverage and kind. Any but those of the fit take another run of the tool.}
  \item{nsim}{The number of simulated sets of responses.}
  \item{oldNames}{Whether SDs and correlations are called \code{.sig01} and so on.}
  \item{refit, model.names, test}{Whether REML fits are refitted by maximum likelihood, the fits' names, and the test, which is always
    the likelihood ratio.}
  \item{bootstrap}{The number of replicates, for a p-value from a parametric bootstrap.}
  \item{newdata}{New rows, in place of those of the fit.}
  \item{re.form, use.u}{The random effects to condition on: \code{NULL} or \code{use.u = TRUE} for all, and \code{NA} or \code{~0} for none.
    \code{predict} also takes a formula with some of them.}
  \item{random.only}{Whether to leave the fixed part out.}
  \item{type}{The scale of a prediction. For residuals it is \code{"deviance"}, \code{"pearson"}, \code{"response"} or \code{"working"}.}
  \item{allow.new.levels}{Whether a unit that the fit has not seen gets an effect of zero, or is an error.}
  \item{na.action}{What to do with new rows that have a missing predictor.}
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
  \item SDs and correlations have Wald intervals and standard errors.
  \item An \code{offset} argument is evaluated in new rows, as it is for \code{glm}.
}
}
