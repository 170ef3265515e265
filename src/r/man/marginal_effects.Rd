\name{marginal_effects}
\alias{marginal_effects}
\title{Average marginal effects and predictive margins}
\description{
Averages the mean response, or a predictor's effect on it, over the distribution of the random effects and over the rows, as Stata's
\code{margins} does.
}
\usage{
marginal_effects(fit, effect = NULL, at = NULL, newdata = NULL, ...)
}
\arguments{
  \item{fit}{A fit from \code{\link{gpuglmm}}.}
  \item{effect}{The names of the variables whose effects are wanted. With neither this nor \code{at}, you get those of all predictors.}
  \item{at}{A named list of values, to which the variables are set in turn. Without \code{effect}, you get the mean response at each.}
  \item{newdata}{The rows to average over, in place of those of the fit.}
  \item{\dots}{Flags of the command \code{gpuglmm margins}, such as \code{level = 0.9} or \code{report = "margins.html"}.}
}
\details{
A number's effect is a derivative, and a factor's is the difference of each level from the first. The formula is evaluated again
with the variable changed, so the change reaches every term and offset that uses it. The rows of \code{newdata} are weighted if they have
the columns of the fit's weights.
}
\value{A data frame of estimates, with their standard errors and confidence limits.}
\examples{
\dontrun{
marginal_effects(fit, "treatment", at = list(time = c(0, 6, 12)))
}
}
