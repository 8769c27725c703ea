# Data frames to and from the program's typed JSON, which keeps every bit.

exact_digits <- function(x) sprintf("%.17g", as.double(x))

quoted <- function(text) as.character(jsonlite::toJSON(enc2utf8(text), auto_unbox = TRUE))

write_utf8 <- function(text, path) writeLines(enc2utf8(text), path, useBytes = TRUE)

# Returns a list of plain columns. Those of a matrix or frame within a frame are named as R prints them, such as pos.1.
flattened <- function(frame) {
  parts <- lapply(seq_along(frame), function(i) {
    values <- frame[[i]]
    name <- names(frame)[i]
    if (length(dim(values)) < 2L) {
      return(structure(list(values), names = name))
    }
    has_names <- !is.null(colnames(values))
    inner <- flattened(as.data.frame(values))
    suffixes <- if (has_names) names(inner) else seq_along(inner)
    structure(inner, names = if (length(inner) == 1L) name else paste(name, suffixes, sep = "."))
  })
  do.call(c, parts)
}

write_table <- function(frame, path) {
  frame <- flattened(frame)
  columns <- vapply(seq_along(frame), function(i) typed_column(names(frame)[i], frame[[i]]), "")
  write_utf8(sprintf('{"rtfit_table":1,"columns":[%s]}', paste(columns, collapse = ",")), path)
}

typed_column <- function(name, values) {
  unit <- ""
  if (inherits(values, "difftime")) {
    unit <- "s"
    values <- as.double(values, units = "secs")
  }
  is_plain <- (is.numeric(values) || is.logical(values)) && !inherits(values, "integer64")
  content <- if (is_plain && !any(is.infinite(values))) {
    sprintf('"numbers":[%s]', paste(ifelse(is.na(values), "null", exact_digits(values)), collapse = ","))
  } else {
    sprintf('"texts":%s', jsonlite::toJSON(enc2utf8(as.character(values)), na = "null"))
  }
  sprintf('{"name":%s,"unit":"%s",%s}', quoted(name), unit, content)
}

# Returns the tables that the export command printed. Labels of trials and draws are factors.
read_tables <- function(text) {
  tables <- jsonlite::parse_json(text)
  is_long <- names(tables) %in% c("draws", "likelihood", "observed", "simulated", "trials")
  Map(function(table, factors) as_frame(table$columns, factors), tables, is_long)
}

as_frame <- function(columns, factors) {
  values <- lapply(columns, function(column) {
    items <- c(column$numbers, column$texts)
    items[lengths(items) == 0L] <- NA
    if (is.null(column$texts)) {
      return(as.double(unlist(items)))
    }
    texts <- as.character(unlist(items))
    if (factors) factor(texts, levels = unique(texts[!is.na(texts)])) else texts
  })
  names(values) <- vapply(columns, function(column) column$name, "")
  list2DF(values)
}
