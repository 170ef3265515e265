# As much of the FlatBuffers encoding as the headers of Arrow's messages need.
#
# An object refers to another by the distance forward to it, so each is encoded with its children after it, and can then be put anywhere.
# Every encoding is a multiple of 8 bytes long, and every field has 8 bytes to itself, which keeps all numbers aligned. An encoding is a
# list of its data and its entry, the place in the data to which a reference points. Places count from 0.

pack <- function(values, size) {
  values <- as.integer(values)
  if (size == 8) writeBin(c(rbind(values, 0L)), raw(), endian = "little") else writeBin(values, raw(), size, endian = "little")
}

padded <- function(data) {
  if (length(data) %% 8 == 0) data else c(data, raw(-length(data) %% 8))
}

# Fields are in the order of their schema. A little-endian number that is not negative reads the same at any width.
flat_table <- function(...) {
  fields <- list(...)
  places <- 8 * seq_along(fields) * !vapply(fields, is.null, TRUE)
  layout <- padded(pack(c(4 + 2 * length(fields), 8 * (length(fields) + 1), places), 2))
  list(data = c(layout, pack(length(layout), 8), flat_slots(fields, 8)), entry = length(layout))
}

flat_tables <- function(items) {
  list(data = c(pack(c(0, length(items)), 4), flat_slots(items, 4)), entry = 4)
}

# A vector of structs of two 64-bit integers.
flat_pairs <- function(first, second) {
  list(data = c(pack(c(0, length(first)), 4), pack(rbind(first, second), 8)), entry = 4)
}

flat_string <- function(text) {
  data <- charToRaw(enc2utf8(text))
  list(data = padded(c(pack(length(data), 4), data, raw(1))), entry = 0)
}

flat_root <- function(item) {
  flat_slots(list(item), 8)
}

# A slot for each field, with its number or the distance to its object, and then those objects.
flat_slots <- function(fields, width) {
  end <- length(padded(raw(width * length(fields))))
  values <- numeric(length(fields))
  for (i in seq_along(fields)) {
    if (is.list(fields[[i]])) {
      values[i] <- end + fields[[i]]$entry - width * (i - 1)
      end <- end + length(fields[[i]]$data)
    } else {
      values[i] <- fields[[i]] %||% 0
    }
  }
  c(padded(if (length(fields) > 0) pack(values, width) else raw()), unlist(lapply(Filter(is.list, fields), `[[`, "data")))
}

# Reads the table to which the reference at a place in the data points. Fields are numbered from 0, as in the schema.
flat_reader <- function(data, reference = 0) {
  read <- function(place, size = 4, count = 1) readBin(data[place + seq_len(size * count)], "integer", count, size, endian = "little")
  start <- reference + read(reference)
  layout <- start - read(start)
  place <- function(field) {
    offset <- if (4 + 2 * field < read(layout, 2)) read(layout + 4 + 2 * field, 2) else 0
    if (offset > 0) start + offset
  }
  first <- function(field) place(field) + read(place(field)) + 4
  count <- function(field) read(first(field) - 4)
  list(
    number = function(field, size) if (is.null(place(field))) 0 else read(place(field), size),
    table = function(field) flat_reader(data, place(field)),
    tables = function(field) lapply(first(field) + 4 * (seq_len(count(field)) - 1), flat_reader, data = data),
    pairs = function(field) matrix(read(first(field), 4, 4 * count(field))[c(TRUE, FALSE)], 2),
    string = function(field) as_utf8(rawToChar(data[first(field) + seq_len(count(field))]))
  )
}
