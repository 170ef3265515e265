\name{gpuglmm}
\alias{gpuglmm}
\alias{gpuglmm-package}
\title{Fit a generalised linear mixed model with the exact likelihood}
\description{
Fits a mixed model as \code{lme4::glmer} does, but computes the likelihood by adaptive quadrature at every level, and adds quadrature
points until it is accurate. In a script that calls \code{glmer}, you need only change that word.
}
\usage{
gpuglmm(formula, data = NULL, family = gaussian, ..., weights, subset, offset,
        na.action = getOption("na.action"), contrasts = NULL, link = NULL,
        nAGQ = NULL, REML = NULL, ziformula = NULL, dispformula = NULL,
        control = NULL, start = NULL, verbose = NULL)
}
\arguments{
  \item{formula}{The model in lme4's notation, such as \code{y ~ x + (1 | school/class)}. Any R function may be used in it.}
  \item{data}{A data frame with the formula's variables.}
  \item{family}{A family such as \code{binomial} or \code{binomial("probit")}, or the name of one of the tool's, such as \code{"negbin"} or
    \code{"ordinal"}. The link of R's \code{Gamma} is the inverse unless you give another, and that of the tool's \code{"gamma"} is the log.}
  \item{\dots}{Any flag of the command \code{gpuglmm fit}, with underscores or dots for its hyphens. Examples are \code{robust = TRUE},
    \code{points = c(class = 7, school = 3)}, \code{prior = "wishart"}, \code{level_weights = c(school = "w")} and \code{device = "cuda"}.}
  \item{weights}{The trials of a binomial proportion, and otherwise frequencies: a weight of 3 means three copies of the row.}
  \item{subset, offset, na.action, contrasts}{As for \code{\link[stats]{glm}}.}
  \item{link}{The name of a link, for a family that is given by name.}
  \item{nAGQ}{The number of quadrature points at every level. 1 or 0 gives lme4's Laplace approximation.
    By default they are chosen for you.}
  \item{REML}{Whether to fit a linear model by restricted maximum likelihood. Unlike \code{lmer}, the default is maximum likelihood.}
  \item{ziformula, dispformula}{glmmTMB's names for \code{zero_inflation} and \code{dispersion_formula}, which hold fixed effects only.}
  \item{control}{Of lme4's or glmmTMB's controls, a limit on iterations or evaluations becomes \code{max_iterations}. A message says that
    the rest is not used.}
  \item{start}{An earlier fit of the same model to similar rows, from whose estimates the search starts. Linear models, crossed effects
    and latent classes don't take one. A message says that any other value is not used.}
  \item{verbose}{Whether to show the search's progress. The default is the option \code{gpuglmm.progress}, or else \code{interactive()}.}
}
\details{
Errors have the class \code{gpuglmm_error}. Doubts about a fit are warnings of the class \code{gpuglmm_warning}, whose element \code{code}
says which kind they are. A fit that does not converge is returned, with the warning \code{"convergence"}.
}
\value{
An object of class \code{gpuglmm}, for which there are \link[=gpuglmm-methods]{the methods of lme4's fits}. It can be kept with
\code{saveRDS}. Its element \code{details} is everything that \code{gpuglmm fit --json} prints.
}
\seealso{\code{\link{install_tool}}, if the tool is not found.}
\examples{
\dontshow{if (!inherits(try(gpuglmm(mpg ~ 1, mtcars), silent = TRUE), "try-error")) withAutoprint(\{}
fit <- gpuglmm(weight ~ Time * Diet + (Time | Chick), ChickWeight)
summary(fit)
\dontshow{\})}
}
