\name{install_tool}
\alias{install_tool}
\title{Install the gpuglmm tool}
\description{
The package runs a command-line tool. It uses the program or \file{.dll} that the environment variable \env{GPUGLMM} names, or else its own
copy, or else the one on the \env{PATH}. It builds its own copy when it is installed from a checkout or with \code{remotes::install_git}
on a computer that has the .NET 10 SDK. Otherwise this function gives it one, in the folder \code{tools::R_user_dir("gpuglmm")}.
}
\usage{
install_tool(from = NULL)
}
\arguments{
  \item{from}{The tool's archive for this system, which needs no .NET. Or a checkout or the git URL of its source, which needs the .NET 10
    SDK. The default is the repository from which the package was installed.}
}
\value{The path of the program, invisibly.}
\examples{
\dontrun{
install_tool("gpuglmm-0.1.0-linux-x64.tar.gz")
}
}
