# Columns and models reach the tool as files in its private folder, whose names are their handles.
#
# A file is found again by its content, so a second model on the same columns writes nothing. It is kept for as long as it has an owner,
# which is a fit's `lease`. That is an empty environment, whose collection R reports. A fit that was read from a file has a new one, which
# owns nothing until it is used.

# The name of the file that holds a value. Without a lease, it is released when the command ends.
hold <- function(tool, name, value, lease = NULL, write = writeBin) {
  same_name <- Filter(function(file) file$name == name, as.list(tool$files))
  handle <- names(same_name)[Position(function(file) identical(file$value, value), same_name, nomatch = 0)]
  if (length(handle) == 0) {
    tool$written <- tool$written + 1
    handle <- sprintf("%.0f", tool$written)
  }
  if (is.null(tool$files[[handle]]) || !file.exists(file.path(tool$folder, handle))) {
    write(value, file.path(tool$folder, handle))
    tool$files[[handle]] <- list(name = name, value = value)
  }
  if (!is.null(lease)) own(tool, lease, handle)
  handle
}

own <- function(tool, lease, handle) {
  owner <- format(lease)
  if (is.null(tool$owners[[owner]])) reg.finalizer(lease, release_for(tool))
  tool$owners[[owner]] <- union(tool$owners[[owner]], handle)
}

# The finalizer is made apart from its lease, which it would otherwise keep alive. It may run in the middle of a command.
release_for <- function(tool) {
  force(tool)
  function(lease) {
    tool$collected <- c(tool$collected, format(lease))
    if (!tool$busy) release_unowned(tool)
  }
}

release_unowned <- function(tool) {
  tool$busy <- TRUE
  on.exit(tool$busy <- FALSE)
  forget_collected(tool)
  unowned <- setdiff(names(tool$files), unlist(as.list(tool$owners), use.names = FALSE))
  rm(list = unowned, envir = tool$files)
  if (length(unowned) > 0 && is_usable(tool)) send(tool, list(release = unowned))
}

forget_collected <- function(tool) {
  while (length(tool$collected) > 0) {
    rm(list = tool$collected[1], envir = tool$owners)
    tool$collected <- tool$collected[-1]
  }
}

# For each double, logical or factor: its name, its kind, and the files of its values, of which are missing, and of its labels.
hold_columns <- function(tool, columns, lease) {
  write_codes <- function(values, path) writeBin(as.integer(values) - is.factor(values), path)
  write_missing <- function(values, path) writeBin(as.raw(is.na(values)), path)
  write_labels <- function(values, path) writeBin(charToRaw(jsonlite::toJSON(enc2utf8(levels(values)))), path)
  fields <- function(name, values) {
    if (is.double(values)) {
      return(c(name, "double", hold(tool, name, as.vector(values), lease), "", ""))
    }
    c(
      name, if (is.factor(values)) "factor" else "logical", hold(tool, name, values, lease, write_codes),
      if (anyNA(values)) hold(tool, paste("missing", name), values, lease, write_missing) else "",
      if (is.factor(values)) hold(tool, paste("labels", name), values, lease, write_labels) else ""
    )
  }
  matrix(as.character(unlist(Map(fields, names(columns), columns))), ncol = 5, byrow = TRUE)
}

# The bytes of a file that a command has written in the tool's folder, or NULL if there is none.
take_file <- function(tool, name) {
  path <- file.path(tool$folder, name)
  on.exit(unlink(path))
  if (file.exists(path)) read_bytes(path)
}

read_bytes <- function(path) {
  readBin(path, "raw", file.size(path))
}

# A command's table is each of its columns in turn, as doubles. Those of text are codes for its labels.
take_table <- function(tool, columns) {
  if (length(columns) == 0) {
    return(NULL)
  }
  path <- file.path(tool$folder, "result")
  rows <- file.size(path) / 8 / length(columns)
  file <- file(path, "rb")
  on.exit(close(file))
  on.exit(unlink(path), add = TRUE)
  read_column <- function(column) {
    values <- readBin(file, "double", rows)
    if (anyNA(values)) values[is.na(values)] <- NA
    switch(column$kind, double = values, logical = values == 1, text = as.character(column$labels)[values + 1])
  }
  list2DF(setNames(lapply(columns, read_column), vapply(columns, `[[`, "", "name")))
}
