# Runs the tool's commands, and turns its replies into results and R's conditions.

run_tool <- function(command, fit, ...) {
  arguments <- list(...)
  named <- nzchar(names(arguments) %||% character(length(arguments)))
  printed <- call_tool(list(command, fit, as.character(unlist(arguments[!named]))), arguments[named])$printed
  if (startsWith(printed, "{")) parse_json(printed) else printed
}

# Runs a command that writes a row for each row of the data.
table_of_rows <- function(command, fit, columns, options, row_names) {
  call_tool(list(command, fit, quote(data), "--output", quote(result.arrows)), options, columns, row_names)$table
}

# Gives what a command `printed`, its `warnings`, and any `table` or `model` that it wrote.
#
# Among the arguments, a fit stands for its saved model and raw bytes for a file of them. A symbol is a file in the tool's folder: `data`
# is the table of `columns`, which are held under `lease`. Messages call its rows by their `row_names`.
call_tool <- function(arguments, options, columns = NULL, row_names = NULL, lease = NULL, progress = shows_progress()) {
  # A bound on memory is for a whole process, and MPI can start only once in each.
  is_alone <- !is.null(options[["memory"]]) || isTRUE(options[["mpi"]])
  run <- function() run_command(if (is_alone) start_tool() else session_tool(), is_alone, arguments, columns, lease, progress)
  arguments <- c(arguments, flags(options))
  outcome <- run()

  # A process that had died before the command began is simply replaced.
  if (length(outcome$replies) == 0) outcome <- run()
  outcome$warnings <- signal_replies(outcome$replies, row_names)
  if (is.null(outcome$printed)) fail("The gpuglmm tool ended unexpectedly. ", outcome$stray)
  outcome
}

shows_progress <- function() {
  isTRUE(getOption("gpuglmm.progress", interactive()))
}

run_command <- function(tool, is_alone, arguments, columns, lease, progress) {
  tool$busy <- TRUE
  on.exit(if (is_alone) stop_tool(tool))
  on.exit(release_unowned(tool), add = TRUE)
  forget_collected(tool)
  replies <- exchange(tool, list(
    arguments = enc2utf8(unlist(lapply(unname(arguments), argument_text, tool))), directory = jsonlite::unbox(getwd() %||% ""),
    columns = hold_columns(tool, columns, lease), rows = jsonlite::unbox(length(columns[[1]])), progress = jsonlite::unbox(progress)
  ))
  result <- Find(function(reply) reply$kind == "result", replies)
  stray <- paste(c(tool$stray, ""), collapse = "\n")
  list(
    replies = replies, stray = stray, printed = if (identical(result$printed, "")) stray else result$printed,
    table = take_table(tool, result$columns), model = take_file(tool, "model")
  )
}

argument_text <- function(argument, tool) {
  if (is.character(argument)) {
    return(argument)
  }
  handle <- if (is.list(argument)) hold(tool, "model", argument$model, argument$lease) else if (is.raw(argument)) hold(tool, "", argument)
  file.path(tool$folder, handle %||% as.character(argument))
}

# Gives the words of the warnings.
signal_replies <- function(replies, row_names) {
  of_kind <- function(kind) Filter(function(reply) reply$kind == kind, replies)
  for (error in of_kind("error")) fail(worded(error$parts, row_names))
  for (note in of_kind("note")) message(note$text, appendLF = FALSE)
  words <- vapply(of_kind("warning"), function(warning) worded(warning$parts, row_names), "")
  Map(warn, lapply(of_kind("warning"), `[[`, "code"), words)
  words
}

# Arguments as the tool's flags: max_iterations = 9 is --max-iterations 9, and points = c(a = 5) is --points a=5.
flags <- function(options) {
  if (length(options) > 0 && !all(nzchar(names(options) %||% ""))) fail("Every further argument needs a name.")
  flag <- function(name, value) {
    value <- unlist(value)
    if (anyNA(value)) fail("`", name, "` can't be NA.")
    name <- paste0("--", chartr("._", "--", name))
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

# A message, with its options as they are written in a call, and its rows under their names.
worded <- function(parts, row_names) {
  word <- function(part) {
    if (!is.null(part$row)) {
      return(as.character(row_names[part$row] %||% part$row))
    }
    value <- if (is.numeric(part$value)) format(part$value, scientific = FALSE) else if (!is.null(part$value)) deparse(part$value)
    if (!is.null(part$key)) value <- sprintf("c(%s = %s)", deparse(as.name(part$key), backtick = TRUE), value)
    part$text %||% paste0("`", paste(c(part$option, value), collapse = " = "), "`")
  }
  paste(vapply(parts, word, ""), collapse = "")
}

parse_json <- function(text) {
  jsonlite::parse_json(text, simplifyVector = TRUE)
}
