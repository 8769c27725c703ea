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

write_table <- function(frame, name, path) {
  frame <- flattened(frame)
  columns <- vapply(seq_along(frame), function(i) typed_column(names(frame)[i], frame[[i]]), "")
  write_utf8(sprintf('{"rtfit_table":1,"name":%s,"columns":[%s]}', quoted(name), paste(columns, collapse = ",")), path)
}

# Returns the order of a series' two parts that puts the start first, going by their names.
order_of_parts <- function(parts) {
  if (any(grepl("^(dur|length$|end$|offset$)", parts, ignore.case = TRUE))) {
    refuse(sprintf(
      "a series in a cell needs a start and a value, not %s and %s; for durations, give a long table in data$series",
      parts[1], parts[2]
    ))
  }
  is_start <- grepl("^(start|onset|time|from$|t$)", parts, ignore.case = TRUE)
  is_reversed <- !is_start[1] && (is_start[2] || startsWith(tolower(parts[1]), "val"))
  if (is_reversed) 2:1 else 1:2
}

start_first <- function(cell) {
  if (length(dim(cell)) == 2L) {
    return(if (length(colnames(cell)) == 2L) cell[, order_of_parts(colnames(cell)), drop = FALSE] else cell)
  }
  if (length(names(cell)) != 2L) {
    return(cell)
  }
  is_columns <- is.list(cell) && any(grepl("^(start|onset|time|from$|t$|val)", names(cell), ignore.case = TRUE))
  if (is_columns) start_first(list2DF(cell)) else cell[order_of_parts(names(cell))]
}

has_difftime <- function(cell) inherits(cell, "difftime") || is.list(cell) && any(vapply(cell, has_difftime, TRUE))

in_ms <- function(cell) {
  if (inherits(cell, "difftime")) {
    return(1000 * as.double(cell, units = "secs"))
  }
  if (is.list(cell)) {
    cell[] <- lapply(cell, in_ms)
  }
  cell
}

# Returns events, or a series with a row for each start and value, as the program reads them.
list_text <- function(cell) {
  if (has_difftime(cell)) {
    refuse("series takes plain numbers, not a difftime: ms for a series, and the model's unit for events")
  }
  cell <- start_first(cell)
  if (is.null(cell) || identical(cell, NA) || identical(cell, NA_real_)) {
    return(NA_character_)
  }
  items <- if (length(dim(cell)) == 2L) {
    vapply(seq_len(nrow(cell)), function(row) list_text(unname(unlist(cell[row, ]))), "")
  } else if (is.list(cell)) {
    vapply(cell, list_text, "")
  } else if (is.numeric(cell)) {
    ifelse(is.na(cell), "null", exact_digits(cell))
  } else {
    vapply(as.character(cell), quoted, "")
  }
  sprintf("[%s]", paste(items, collapse = ","))
}

holds_lists <- function(values) is.list(values) && !inherits(values, "POSIXlt") && any(lengths(values) != 1L)

timed_lists <- function(name, cells) {
  if (!all(vapply(cells, function(cell) has_difftime(cell) || all(is.na(cell)), TRUE))) {
    refuse(sprintf("column %s mixes difftimes with plain numbers; give all its cells in one way", name))
  }
  vapply(in_ms(cells), list_text, "", USE.NAMES = FALSE)
}

typed_column <- function(name, values) {
  unit <- ""
  if (inherits(values, "difftime")) {
    unit <- "s"
    values <- as.double(values, units = "secs")
  }
  if (has_difftime(values)) {
    unit <- "ms"
    values <- timed_lists(name, values)
  }
  if (holds_lists(values)) {
    values <- vapply(values, list_text, "", USE.NAMES = FALSE)
  }
  is_plain <- (is.numeric(values) || is.logical(values)) && !inherits(values, "integer64")
  content <- if (is_plain && !any(is.infinite(values))) {
    sprintf('"numbers":[%s]', paste(ifelse(is.na(values), "null", exact_digits(values)), collapse = ","))
  } else {
    sprintf('"texts":%s', jsonlite::toJSON(enc2utf8(as.character(values)), na = "null"))
  }
  if (is.factor(values)) {
    content <- sprintf('%s,"levels":%s', content, jsonlite::toJSON(enc2utf8(setdiff(levels(values), NA))))
  }
  sprintf('{"name":%s,"unit":"%s",%s}', quoted(name), unit, content)
}

# Returns the tables that the export command printed. Labels of trials and draws are factors.
read_tables <- function(text) {
  tables <- jsonlite::parse_json(text)
  is_long <- names(tables) %in% c("carried", "draws", "likelihood", "observed", "simulated", "trials")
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
    if (!is.null(column$levels)) {
      return(factor(texts, levels = unlist(column$levels)))
    }
    if (factors) factor(texts, levels = unique(texts[!is.na(texts)])) else texts
  })
  names(values) <- vapply(columns, function(column) column$name, "")
  list2DF(values)
}
