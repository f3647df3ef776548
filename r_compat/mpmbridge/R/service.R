# A client of `mpm-bridge serve`.

busy_attempts <- 30

service_info <- function(x, ..., url = NULL, token = NULL) {
  from_json(call_service("info", x, list(...), url, token))
}

service_summary <- function(x, ..., add = NULL, url = NULL, token = NULL) {
  # Unlike JSON, .rds keeps infinities and the types of columns that are all NA.
  bytes <- call_service("summary", x, list(..., format = "rds", add = add), url, token)
  path <- tempfile(fileext = ".rds")
  on.exit(unlink(path))
  writeBin(bytes, path)
  readRDS(path)
}

service_convert <- function(x, path, ..., layout = NULL, url = NULL, token = NULL) {
  check_path(path)
  if (is_string(x) && normalizePath(x, mustWork = FALSE) == normalizePath(path, mustWork = FALSE)) {
    refuse(path, ": This is the input file. Choose another name for the output.")
  }
  format <- sub("^(rdata|rda)$", "RData", tolower(sub(".*[.]", "", basename(path))))
  bytes <- call_service("convert", x, list(..., format = format, layout = layout), url, token)
  at(path, replacing(path, function(temporary) writeBin(bytes, temporary)))
  invisible(path)
}

service_crosscheck <- function(x, ..., statistics = NULL, packages = NULL,
                               url = NULL, token = NULL) {
  options <- list(..., statistics = statistics, packages = packages)
  from_json(call_service("crosscheck", x, options, url, token))
}

from_json <- function(bytes) {
  text <- rawToChar(bytes)
  Encoding(text) <- "UTF-8"
  jsonlite::parse_json(text, simplifyVector = TRUE)
}

query_string <- function(options) {
  if (length(options) && (is.null(names(options)) || !all(nzchar(names(options))))) {
    refuse("Options need names, as in sheet = \"2019\".")
  }
  names <- rep(as.character(names(options)), lengths(options))
  values <- as_utf8(as.character(unlist(options)))
  paste(curl::curl_escape(names), curl::curl_escape(values), sep = "=", collapse = "&")
}

# The body of the answer. `x` is the name of a file, or models.
call_service <- function(route, x, options, url, token) {
  url <- checked_url(url)
  if (is_string(x)) {
    path <- at(x, existing_file(x))
    options <- c(options, name = basename(x))
  } else {
    path <- tempfile(fileext = ".nc")
    on.exit(unlink(path))
    write_stack(x, path)
  }
  send(route, query_string(options), read_bytes(path), url, token)
}

checked_url <- function(url) {
  if (!requireNamespace("curl", quietly = TRUE)) refuse("The service needs curl. Install it.")
  url <- url %||% Sys.getenv("MPM_BRIDGE_URL", "http://127.0.0.1:8000")
  if (!is_string(url) || !grepl("^https?://", url)) refuse("The url must begin with http(s)://.")
  url
}

send <- function(route, query, body, url, token) {
  url <- checked_url(url)
  address <- paste0(sub("/+$", "", url), "/v1/", route, "?", query)
  response <- post(address, body, token %||% Sys.getenv("MPM_BRIDGE_TOKEN"))
  if (response$status_code != 200) {
    detail <- tryCatch(from_json(response$content)[["detail"]], error = function(error) NULL)
    refuse("The service answered ", response$status_code, ". ", detail, fault = "service")
  }
  warnings <- response$headers[["mpm-bridge-warnings"]] %||%
    refuse(url, " is not an mpm-bridge service. Check the url.", fault = "service")
  for (text in jsonlite::parse_json(warnings)) {
    warning(warningCondition(text, class = "mpmbridge_warning"))
  }
  response$content
}

post <- function(address, body, token) {
  headers <- list(`Content-Type` = "application/octet-stream")
  if (nzchar(token)) headers$Authorization <- paste("Bearer", token)
  for (attempt in seq_len(busy_attempts)) {
    handle <- curl::new_handle(
      post = TRUE, postfieldsize = length(body), postfields = body, followlocation = FALSE,
      low_speed_time = 0
    )
    if (grepl("^https?://(127[.][0-9.]+|localhost|\\[::1\\])[:/]", address)) {
      curl::handle_setopt(handle, noproxy = "*")
    }
    curl::handle_setheaders(handle, .list = headers)
    response <- tryCatch(curl::curl_fetch_memory(address, handle), error = function(error) {
      refuse(
        "The service did not answer (", conditionMessage(error), "). ",
        "Start it with `mpm-bridge serve`, or check the url.",
        fault = "service"
      )
    })
    response$headers <- curl::parse_headers_list(response$headers)
    if (response$status_code != 503 || is.null(response$headers[["retry-after"]])) break
    Sys.sleep(1)
  }
  response
}
