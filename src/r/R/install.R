# Finding the tool, and getting a copy of it. tools/bundle-tool.R runs this file before the package is installed.

install_tool <- function(from = NULL) {
  from <- from %||% origin(unlist(utils::packageDescription("gpuglmm"))) %||%
    fail("Say where the tool is: give install_tool() its archive, or a checkout or the git URL of its source.")
  staged <- tempfile("gpuglmm-")
  on.exit(unlink(staged, recursive = TRUE))
  if (grepl("[.](zip|tar[.]gz)$", from)) {
    if (!file.exists(from)) fail("The archive ", from, " does not exist.")
    unpack <- if (endsWith(from, ".zip")) utils::unzip else utils::untar
    unpack(from, exdir = staged)
  } else {
    build_tool(from, staged)
  }
  program <- list.files(staged, "^gpuglmm([.]exe)?$", full.names = TRUE, recursive = TRUE)
  if (length(program) != 1 || basename(program) != program_name()) fail(from, " does not hold the gpuglmm tool for this system.")
  stop_tool(session$tool)

  # The copies for earlier versions of the package go too. A later version may be in use from another library.
  copies <- list.files(dirname(user_folder()), "^[0-9]+([.][0-9]+)+$", full.names = TRUE)
  unlink(copies[numeric_version(basename(copies)) <= utils::packageVersion("gpuglmm")], recursive = TRUE)
  dir.create(user_folder(), recursive = TRUE)
  if (!all(file.copy(list.files(dirname(program), full.names = TRUE), user_folder(), recursive = TRUE))) {
    fail("The tool could not be copied to ", user_folder(), ".")
  }
  invisible(file.path(user_folder(), program_name()))
}

# The command that starts the tool: from the variable GPUGLMM, else the package's own copy, else from the PATH.
find_tool <- function() {
  named <- path.expand(Sys.getenv("GPUGLMM"))
  if (nzchar(named)) {
    command <- if (grepl("[.]dll$", named, ignore.case = TRUE)) c(Sys.which("dotnet"), named) else Sys.which(named)
    if (!all(file.exists(command))) {
      fail("The variable GPUGLMM is '", named, "'. It must name the gpuglmm program, or its .dll with dotnet on the PATH.")
    }
    return(unname(command))
  }
  places <- c(file.path(c(user_folder(), file.path(system.file(package = "gpuglmm"), "tool")), program_name()), Sys.which("gpuglmm"))
  Find(file.exists, unname(places)) %||% fail(
    "The gpuglmm tool was not found. Run install_tool() with the path of the tool's archive for this system or, if you have the .NET 10 ",
    "SDK, with a checkout or the git URL of its source. Or name the program in the environment variable GPUGLMM."
  )
}

program_name <- function() {
  if (.Platform$OS.type == "windows") "gpuglmm.exe" else "gpuglmm"
}

# Each version of the package has its own, since it may need what an earlier tool lacks.
user_folder <- function() {
  file.path(tools::R_user_dir("gpuglmm"), utils::packageVersion("gpuglmm"))
}

# The repository and the commit that remotes::install_git() noted in the package's DESCRIPTION.
origin <- function(description) {
  if (all(c("RemoteUrl", "RemoteSha") %in% names(description))) structure(description[["RemoteUrl"]], commit = description[["RemoteSha"]])
}

is_checkout <- function(folder) {
  dir.exists(file.path(folder, "src", "GpuGlmm.Cli"))
}

has_sdk <- function() {
  nzchar(Sys.which("dotnet")) && any(as.integer(sub("[.].*", "", system2("dotnet", "--list-sdks", stdout = TRUE))) >= 10)
}

build_tool <- function(from, folder) {
  if (!has_sdk()) fail("Building the tool needs the .NET 10 SDK. Without it, give install_tool() the tool's archive for this system.")
  run <- function(program, ...) {
    if (system2(program, shQuote(c(...))) != 0) fail("The tool could not be built from ", from, ": ", program, " failed.")
  }
  checkout <- path.expand(from)
  if (!is_checkout(checkout)) {
    checkout <- tempfile("gpuglmm-")
    on.exit(unlink(checkout, recursive = TRUE, force = TRUE))
    run("git", "clone", "--quiet", "--", from, checkout)
    run("git", "-C", checkout, "checkout", "--quiet", attr(from, "commit") %||% "HEAD")
  }
  run(
    "dotnet", "publish", file.path(checkout, "src", "GpuGlmm.Cli"), "-p:PublishProfile=SelfContained", "-p:RunAnalyzers=false",
    "--use-current-runtime", "--output", folder, "--verbosity", "quiet"
  )
}
