\name{run_tool}
\alias{run_tool}
\title{Run one of the tool's commands on a fit}
\description{
Runs a command of the tool that takes a saved model, for the results that have no method in R.
}
\usage{
run_tool(command, fit, ..., newdata = NULL)
}
\arguments{
  \item{command}{The command's name, such as \code{"summary"}.}
  \item{fit}{A fit from \code{\link{gpuglmm}}.}
  \item{\dots}{The command's further operands, and by name its flags.}
  \item{newdata}{A data frame, for a command that takes data.}
}
\value{What the command prints: a list with \code{json = TRUE}, and otherwise text.}
\examples{
\dontrun{
cat(run_tool("summary", fit, format = "markdown"))
}
}
