# The session's one process of the tool. It starts when it is first needed, and ends when its input does, which is when R ends.
# Requests and replies are lines of JSON.

session <- new.env()

# A fit stops within an iteration. One that takes longer than this many seconds to do so is ended with its process.
patience <- 5

# A forked R must leave its parent's process alone, and so starts its own.
session_tool <- function() {
  tool <- session$tool
  if (is.null(tool) || !is_usable(tool) || tool$named != Sys.getenv("GPUGLMM")) {
    stop_tool(tool)
    session$tool <- start_tool()
  }
  session$tool
}

is_own <- function(tool) {
  identical(tool$parent, Sys.getpid())
}

is_usable <- function(tool) {
  is_own(tool) && !tool$stopped && file.exists(file.path(tool$folder, "data"))
}

start_tool <- function() {
  command <- find_tool()

  # With `cleanup`, a forked R would kill its parent's process when it collects this object.
  process <- processx::process$new(
    command[1], c(command[-1], "serve"),
    stdin = "|", stdout = "|", stderr = "2>&1", encoding = "UTF-8", cleanup = FALSE
  )
  tool <- list2env(list(
    process = process, parent = Sys.getpid(), named = Sys.getenv("GPUGLMM"), stopped = FALSE, busy = FALSE,
    lines = character(), stray = character(), files = new.env(), owners = new.env(), written = 0, collected = character()
  ))
  on.exit(if (is.null(tool$folder)) stop_tool(tool))
  tool$folder <- receive(tool)$folder %||%
    fail("The gpuglmm tool did not start. It may be older than this package. ", paste(tool$stray, collapse = "\n"))
  tool
}

stop_tool <- function(tool) {
  if (is_own(tool) && !tool$stopped) {
    tool$stopped <- TRUE
    close(tool$process$get_input_connection())

    # It is given a moment to remove the files that it has half written.
    tool$process$wait(1000)
    tool$process$kill()
    unlink(tool$folder, recursive = TRUE)
  }
}

# If the process has died, the next receive() says so.
send <- function(tool, request) {
  left <- charToRaw(enc2utf8(paste0(jsonlite::toJSON(request), "\n")))
  tryCatch(while (length(left) > 0) left <- tool$process$write_input(left), error = identity)
}

# The next reply, or NULL if the process has ended or the seconds have passed. Any other output is gathered in `stray`.
receive <- function(tool, seconds = Inf) {
  record_separator <- "\036"
  while (has_lines(tool, seconds)) {
    line <- tool$lines[1]
    tool$lines <- tool$lines[-1]
    pieces <- strsplit(line, record_separator, fixed = TRUE)[[1]]
    if (!startsWith(line, record_separator)) tool$stray <- c(tool$stray, c(pieces, "")[1])
    if (length(pieces) > 1) {
      return(jsonlite::parse_json(pieces[2]))
    }
  }
}

has_lines <- function(tool, seconds) {
  is_open <- TRUE
  while (length(tool$lines) == 0 && is_open) {
    is_ready <- tool$process$poll_io(if (is.finite(seconds)) 1000 * seconds else -1)[["output"]] == "ready"

    # A process that dies with a request unread leaves an error in the pipe, and not an end.
    tool$lines <- tryCatch(tool$process$read_output_lines(), error = function(e) NULL)
    is_open <- is_ready && !is.null(tool$lines) && tool$process$is_incomplete_output()
  }
  length(tool$lines) > 0
}

# Runs a command, and shows its progress. Gives its other replies, of which the last is the result unless the process has died.
exchange <- function(tool, request) {
  replies <- list()
  tool$stray <- character()
  on.exit(cancel(tool))
  send(tool, request)
  while (!is.null(reply <- receive(tool))) {
    if (reply$kind == "progress") cat("\r", reply$text, "\r", sep = "", file = stderr()) else replies <- c(replies, list(reply))
    if (reply$kind == "result") break
  }
  on.exit()
  if (is.null(reply)) stop_tool(tool)
  replies
}

# After an interrupt, the process stops its command and is ready for the next.
cancel <- function(tool) {
  on.exit(stop_tool(tool))
  send(tool, list(cancel = jsonlite::unbox(TRUE)))
  while (!is.null(reply <- receive(tool, patience))) {
    if (reply$kind == "result") {
      unlink(file.path(tool$folder, c("model", "result")))
      return(on.exit())
    }
  }
}
