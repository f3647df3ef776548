# HDF5 lets a file take its content from other files, and ncdf4 would follow without a word.
# R cannot list such references, so their records are looked for among the bytes.

check_self_contained <- function(bytes) {
  if (has_outside_storage(bytes) || has_virtual_variable(bytes) || has_outside_link(bytes)) {
    refuse(
      "Part of the file refers to another file. A stack file must hold all its own data. ",
      "Ask for one made by `mpm-bridge convert`.",
      fault = "foreign"
    )
  }
}

places_of <- function(pattern, bytes) grepRaw(pattern, bytes, fixed = TRUE, all = TRUE)

# The two bytes before each use of the address of a block with this signature, as a number.
before_addresses <- function(bytes, signature) {
  width <- min(8, as.integer(if (bytes[9] >= 2) bytes[10] else bytes[14]))
  uses <- lapply(places_of(signature, bytes), function(place) {
    places_of(as.raw((place - 1) %/% 256^(seq_len(width) - 1) %% 256), bytes)
  })
  uses <- Filter(function(place) place > 2, unlist(uses))
  as.integer(bytes[uses - 2]) + 256 * as.integer(bytes[uses - 1])
}

# A list of outside files has their number, then the address of the heap that holds their names.
has_outside_storage <- function(bytes) {
  any(before_addresses(bytes, c(charToRaw("HEAP"), as.raw(0))) > 0)
}

# A virtual layout has its version, the class 3, then the address of its sources.
has_virtual_variable <- function(bytes) {
  any(before_addresses(bytes, c(charToRaw("GCOL"), as.raw(1))) %in% (4:5 + 256 * 3))
}

# A link has the version 1, flags, the type 64, its name, and the length of "\0file\0object\0".
has_outside_link <- function(bytes) {
  number <- function(at, width) sum(as.integer(bytes[at + 1:width - 1]) * 256^(1:width - 1))
  for (flags in c(8:15, 24:31)) {
    width <- 2^(flags %% 4)
    for (place in places_of(as.raw(c(1, flags, 64)), bytes)) {
      at <- place + 3 + 8 * (bitwAnd(flags, 4) > 0) + (flags >= 16)
      at <- at + width + number(at, width)
      if (at > length(bytes) || (size <- number(at, 2)) < 5) next
      ends <- which(bytes[at + 1 + seq_len(size)] == 0)
      if (length(ends) == 3 && ends[1] == 1 && ends[3] == size) return(TRUE)
    }
  }
  FALSE
}
