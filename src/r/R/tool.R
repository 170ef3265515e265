# Runs the tool, and turns what it says into progress and R's conditions.

run_tool <- function(command, fit, ...) {
  arguments <- list(...)
  named <- nzchar(names(arguments) %||% character(length(arguments)))
  with_workspace(function(folder) {
    printed <- call_tool(c(command, write_model(fit, folder), unlist(arguments[!named])), arguments[named], folder)
    if (startsWith(printed, "{")) parse_json(printed) else printed
  })
}

# Calls a function with a private folder for the files that are handed to the tool and back.
with_workspace <- function(work) {
  folder <- tempfile("gpuglmm-")
  dir.create(folder, mode = "0700")
  on.exit(unlink(folder, recursive = TRUE))
  work(folder)
}

write_model <- function(fit, folder, name = "model") {
  path <- file.path(folder, paste0(name, ".json"))
  writeBin(fit$model, path)
  path
}

write_rows <- function(columns, folder) {
  path <- file.path(folder, "data.arrows")
  write_arrow(columns, path)
  path
}

# Runs a command that writes a row for each row of the data.
table_of_rows <- function(command, fit, columns, options, row_names) {
  with_workspace(function(folder) {
    output <- file.path(folder, "rows.arrows")
    call_tool(c(command, write_model(fit, folder), write_rows(columns, folder), "--output", output), options, folder, row_names)
    read_arrow(output)
  })
}

# What the tool prints. Its messages count rows from 1 in what it was given, and row_names gives those rows the user's names.
call_tool <- function(arguments, options, folder, row_names = NULL, progress = getOption("gpuglmm.progress", interactive())) {
  not_converged <- 3
  output <- file.path(folder, "printed")
  ended <- communicate(c(find_tool(), enc2utf8(c(arguments, flags(options)))), output, progress)
  said <- reword(ended$said, folder, row_names)
  if (!ended$status %in% c(0, not_converged)) {
    if (grepl("(^|\n)error: ", said)) fail(trimws(sub("^(.*?\n)?error: ", "", said)))
    fail("The gpuglmm tool ended with status ", ended$status, ". ", trimws(said))
  }
  for (line in strsplit(said, "\r?\n")[[1]]) {
    parts <- regmatches(line, regexec("^warning [(]([^)]*)[)]: (.*)", line))[[1]]
    if (length(parts) > 0) warn(parts[2], parts[3]) else message(line)
  }
  as_utf8(rawToChar(read_bytes(output)))
}

# Runs the tool to its end, or stops it if R is interrupted. Gives its status, and what it said besides progress.
communicate <- function(command, output, progress) {
  process <- processx::process$new(
    command[1], command[-1],
    stdout = output, stderr = "|", encoding = "UTF-8", env = c("current", GPUGLMM_PROGRESS = if (progress) "1" else "0")
  )
  on.exit(if (process$is_alive()) {
    # The tool is given a moment to remove the files that it has half written.
    process$interrupt()
    process$wait(1000)
    process$kill()
  })
  progress_line <- "\r[^\r\n]*\r"
  said <- ""
  while (process$is_incomplete_error()) {
    process$poll_io(-1)
    said <- paste0(said, process$read_error())
    cat(regmatches(said, gregexpr(progress_line, said))[[1]], sep = "", file = stderr())
    said <- gsub(progress_line, "", said)
  }
  process$wait()
  list(status = process$get_exit_status(), said = said)
}

# Arguments as the tool's flags: max_iterations = 9 is --max-iterations 9, and points = c(a = 5) is --points a=5.
flags <- function(options) {
  if (length(options) > 0 && !all(nzchar(names(options) %||% ""))) fail("Every further argument needs a name.")
  flag <- function(name, value) {
    name <- paste0("--", gsub("[._]", "-", name))
    value <- unlist(value)
    if (anyNA(value)) fail(reword_flags(name), " can't be NA.")
    if (length(value) == 0 || isTRUE(value)) {
      return(if (isTRUE(value)) name)
    }

    # The tool is told of a switch that is off, so that it can refuse one that it does not have.
    if (isFALSE(value)) {
      return(paste0(name, "=false"))
    }
    text <- if (is.numeric(value)) sprintf("%.15g", value) else as.character(value)
    keys <- names(value) %||% character(length(value))
    rbind(name, ifelse(nzchar(keys), paste0(keys, "=", text), text))
  }
  as.character(unlist(Map(flag, names(options), options)))
}

reword <- function(said, folder, row_names) {
  said <- gsub(paste0(folder, "/"), "", gsub(file.path(folder, "data.arrows"), "the data", said, fixed = TRUE), fixed = TRUE)
  rows <- gregexpr("(?<=row )[0-9]+(?= of the data)", said, perl = TRUE)
  if (!is.null(row_names)) regmatches(said, rows) <- list(row_names[as.numeric(regmatches(said, rows)[[1]])])
  reword_flags(said)
}

reword_flags <- function(said) {
  said <- gsub("'(--[A-Za-z0-9-]+)'", "\\1", sub("'[a-z]+' has no flag", "There is no option", said))
  value <- "[\\w:]+=[\\w-]+|\\d+(\\.\\d+)?|auto|wishart|em|newton|cpu|satterthwaite"
  found <- gregexpr(sprintf("(?<![\\w-])--[A-Za-z][A-Za-z0-9]*(-[A-Za-z0-9]+)*( (%s)\\b)?", value), said, perl = TRUE)
  regmatches(said, found) <- list(vapply(strsplit(regmatches(said, found)[[1]], "[ =]"), as_argument, ""))
  said
}

# A flag, perhaps a key, and perhaps a value, as they are written in a call.
as_argument <- function(words) {
  value <- utils::type.convert(words[length(words)], as.is = TRUE)
  value <- if (is.numeric(value)) format(value) else deparse(value)
  assigned <- switch(length(words), "", paste(" =", value), sprintf(" = c(%s = %s)", deparse(as.name(words[2]), backtick = TRUE), value))
  paste0("`", gsub("-", "_", substring(words[1], 3)), assigned, "`")
}

parse_json <- function(text) {
  jsonlite::parse_json(text, simplifyVector = TRUE)
}

read_bytes <- function(path) {
  readBin(path, "raw", file.size(path))
}

as_utf8 <- function(text) {
  Encoding(text) <- "UTF-8"
  text
}
