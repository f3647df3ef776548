# One flipped bit in an index can make HDF5 hang or misread, so files are checked before it runs.

hdf5_signature <- as.raw(c(0x89, 0x48, 0x44, 0x46, 0x0d, 0x0a, 0x1a, 0x0a))
trailer_start <- "\nmpm-bridge crc32 "
trailer_length <- 27
again <- "Copy the file again, or convert it again from its source."

read_bytes <- function(path) readBin(path, "raw", file.size(path))

last_bytes <- function(bytes, count) bytes[length(bytes) - count + seq_len(count)]

# Base R has no CRC-32 function, but every gzip file ends in that of its content.
crc32 <- function(bytes) {
  path <- tempfile()
  on.exit(unlink(path))
  connection <- gzfile(path, "wb", compression = 0)
  tryCatch(writeBin(bytes, connection), finally = close(connection))
  paste(last_bytes(read_bytes(path), 8)[4:1], collapse = "")
}

trailer <- function(bytes) charToRaw(paste0(trailer_start, crc32(bytes), "\n"))

seal <- function(path) {
  ending <- trailer(read_bytes(path))
  connection <- file(path, "ab")
  on.exit(close(connection))
  writeBin(ending, connection)
}

foreign <- function() {
  refuse("This is not a stack file. Make one with `mpm-bridge convert`.", fault = "foreign")
}

verify <- function(path) {
  check_size(file.size(path))
  bytes <- read_bytes(path)
  if (!length(bytes)) refuse("The file is empty. ", again, fault = "empty")
  if (!identical(bytes[1:8], hdf5_signature)) foreign()
  if (length(bytes) < declared_length(bytes)) {
    refuse("The file is truncated after ", length(bytes), " bytes. ", again, fault = "truncated")
  }
  ending <- last_bytes(bytes, trailer_length)
  sealed <- identical(ending[seq_len(nchar(trailer_start))], charToRaw(trailer_start))
  content <- readBin(bytes, "raw", length(bytes) - trailer_length)
  if (sealed && !identical(ending, trailer(content))) {
    refuse("The file is damaged: its checksum does not match. ", again, fault = "damaged")
  }
  check_self_contained(bytes)
}

# The end-of-file address in the HDF5 superblock, and no less than the superblock itself.
declared_length <- function(bytes) {
  head <- as.integer(bytes[1:128])
  version <- head[9]
  width <- min(8, if (version >= 2) head[10] else head[14])
  first <- if (version >= 2) 12 else 24 + 4 * version
  max(48, sum(head[first + 2 * width + seq_len(width)] * 256^(seq_len(width) - 1)))
}

check_size <- function(bytes) {
  most <- suppressWarnings(as.numeric(Sys.getenv("MPM_BRIDGE_MAX_UNPACKED_BYTES")))
  if (is.na(most)) most <- 512 * 2^20
  if (is.na(bytes) || bytes > most) {
    refuse(
      "The file has more than ", format(most, big.mark = ","), " bytes once unpacked. ",
      "If you trust it, set the environment variable MPM_BRIDGE_MAX_UNPACKED_BYTES higher.",
      fault = "too_large"
    )
  }
}
