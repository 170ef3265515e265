\name{plausible_values}
\alias{plausible_values}
\title{Draw plausible values of the random effects}
\description{
Draws every unit's effects from their posterior distribution, given the fit's estimates. \code{set.seed} fixes the draws.
}
\usage{
plausible_values(fit, draws = 10)
}
\arguments{
  \item{fit}{A fit from \code{\link{gpuglmm}}.}
  \item{draws}{The number of draws.}
}
\value{A list with an element for each draw, which is arranged as the result of \code{ranef} is.}
\examples{
\dontrun{
sapply(plausible_values(fit, 100), function(draw) rank(draw$school[[1]]))
}
}
