\name{run_tool}
\alias{run_tool}
\title{Run one of the tool's commands on a fit}
\description{
Runs a command of the tool that takes a saved model and no data, for the results that have no method in R.
}
\usage{
run_tool(command, fit, ...)
}
\arguments{
  \item{command}{The command's name, such as \code{"summary"} or \code{"test"}.}
  \item{fit}{A fit from \code{\link{gpuglmm}}.}
  \item{\dots}{The command's further operands, and by name its flags.}
}
\value{What the command prints: a list with \code{json = TRUE}, and otherwise text.}
\examples{
\dontrun{
cat(run_tool("summary", fit, format = "markdown"))
cat(run_tool("test", fit, pairs = "arm"))
}
}
