# Columns to and from Arrow IPC streams, in which the tool takes and gives tables.
#
# A stream is a schema, a dictionary for each factor, and batches of rows. Each is a message with a header and a body of buffers.
# The few types that are needed are written here, which spares users a dependency on the arrow package.

# Numbers from Arrow's Message.fbs and Schema.fbs.
arrow <- list(version_5 = 4, schema = 1, dictionary_batch = 2, record_batch = 3, floating_point = 3, utf8 = 5, bool = 6, double = 2)

# The tool holds one batch at a time, so this bounds what reading adds to its memory.
batch_rows <- 65536L

# Writes a named list of doubles, logicals and factors.
write_arrow <- function(columns, path) {
  file <- file(path, "wb")
  on.exit(close(file))
  write_message(file, arrow$schema, flat_table(NULL, flat_tables(Map(arrow_field, names(columns), columns, seq_along(columns)))), list())
  for (i in which(vapply(columns, is.factor, TRUE))) {
    batch <- arrow_batch(list(enc2utf8(levels(columns[[i]]))))
    write_message(file, arrow$dictionary_batch, flat_table(i, batch$header), batch$body)
  }
  rows <- length(columns[[1]])
  for (first in seq(1L, by = batch_rows, length.out = ceiling(rows / batch_rows))) {
    batch <- arrow_batch(lapply(columns, .subset, first:min(first + batch_rows - 1L, rows)))
    write_message(file, arrow$record_batch, batch$header, batch$body)
  }
  writeBin(pack(c(-1, 0), 4), file)
}

# Reads a table that the tool wrote, whose columns are doubles, logicals and strings.
read_arrow <- function(path) {
  file <- file(path, "rb")
  on.exit(close(file))
  fields <- read_message(file)$header$tables(1)
  types <- vapply(fields, function(field) field$number(2, 1), 0)
  batches <- list()
  while (!is.null(message <- read_message(file))) batches[[length(batches) + 1]] <- read_batch(message, types)
  columns <- lapply(seq_along(fields), function(i) unlist(lapply(batches, `[[`, i)))
  list2DF(setNames(columns, vapply(fields, function(field) field$string(0), "")))
}

arrow_field <- function(name, column, id) {
  type <- if (is.factor(column)) arrow$utf8 else if (is.logical(column)) arrow$bool else arrow$floating_point
  details <- if (is.double(column)) flat_table(arrow$double) else flat_table()
  dictionary <- if (is.factor(column)) flat_table(id, flat_table(32, TRUE))
  flat_table(flat_string(name), TRUE, type, details, dictionary, flat_tables(list()))
}

# Integers are a factor's codes, and strings its levels.
arrow_buffers <- function(values) {
  bits <- function(flags) packBits(c(flags, logical(-length(flags) %% 8)))
  present <- if (anyNA(values)) bits(!is.na(values)) else raw()
  switch(typeof(values),
    double = list(present, writeBin(values, raw(), endian = "little")),
    integer = list(present, pack(values - 1L, 4)),
    logical = list(present, bits(values & !is.na(values))),
    character = list(present, pack(cumsum(c(0, nchar(values, "bytes"))), 4), charToRaw(paste(values, collapse = "")))
  )
}

arrow_batch <- function(columns) {
  buffers <- unlist(lapply(columns, arrow_buffers), recursive = FALSE, use.names = FALSE)
  body <- lapply(buffers, padded)
  nulls <- vapply(columns, function(values) if (anyNA(values)) sum(is.na(values)) else 0L, 0L)
  places <- flat_pairs(cumsum(lengths(body)) - lengths(body), lengths(buffers))
  list(header = flat_table(length(columns[[1]]), flat_pairs(lengths(columns), nulls), places), body = body)
}

write_message <- function(file, kind, header, body) {
  metadata <- flat_root(flat_table(arrow$version_5, kind, header, sum(lengths(body))))
  for (data in c(list(pack(c(-1, length(metadata)), 4), metadata), body)) writeBin(data, file)
}

read_message <- function(file) {
  size <- readBin(file, "integer", 2, endian = "little")[2]
  if (size > 0) {
    message <- flat_reader(readBin(file, "raw", size))
    list(header = message$table(2), body = readBin(file, "raw", message$number(3, 4)))
  }
}

read_batch <- function(message, types) {
  rows <- message$header$number(0, 4)
  places <- message$header$pairs(2)
  buffer <- function(i) message$body[seq.int(places[1, i] + 1L, length.out = places[2, i])]
  bits <- function(i) as.logical(rawToBits(buffer(i)))[seq_len(rows)]
  read_column <- function(type, first, nulls) {
    values <- if (type == arrow$utf8) {
      ends <- readBin(buffer(first + 1), "integer", rows + 1, endian = "little")
      text <- rawToChar(buffer(first + 2))
      Encoding(text) <- "bytes"
      as_utf8(substr(rep(text, rows), ends[-(rows + 1)] + 1, ends[-1]))
    } else if (type == arrow$bool) {
      bits(first + 1)
    } else {
      readBin(buffer(first + 1), "double", rows, endian = "little")
    }
    if (nulls > 0) replace(values, !bits(first), NA) else values
  }
  buffers <- ifelse(types == arrow$utf8, 3, 2)
  Map(read_column, types, cumsum(buffers) - buffers + 1, message$header$pairs(1)[2, ])
}
